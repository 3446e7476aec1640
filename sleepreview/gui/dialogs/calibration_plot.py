"""Precision, recall, F2 and candidates per hour against the threshold."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from sleepreview.gui.theme import colour, current_theme
from sleepreview.review import State
from sleepreview.scoring.judged_curves import THRESHOLDS, Curves
from sleepreview.workspace.calibration import Advice


class CalibrationPlot(pg.GraphicsLayoutWidget):
    def __init__(self) -> None:
        super().__init__()
        self._theme = theme = current_theme()
        self.setBackground(theme.paper)
        self.setMinimumHeight(220)
        self.setAccessibleName("Precision, recall, F2 and candidates per hour by threshold")
        self.ratios, self.workload = self.addPlot(), self.addPlot()
        self.ci.layout.setColumnStretchFactor(0, 3)
        self.ci.layout.setColumnStretchFactor(1, 2)
        self.ratios.addLegend(offset=(-8, -8), labelTextColor=theme.text)
        for plot, title in (
            (self.ratios, "How well the model does"),
            (self.workload, "Candidates an hour"),
        ):
            plot.setTitle(title, color=theme.text)
            plot.setMenuEnabled(False)
            plot.setMouseEnabled(False, False)
            plot.hideButtons()
            plot.setRange(xRange=(0, 1), yRange=(0, 1), padding=0.02)
            plot.setLabel("bottom", "Threshold")
            for axis in map(plot.getAxis, ("left", "bottom")):
                axis.enableAutoSIPrefix(False)
                axis.setPen(theme.line)
                axis.setTextPen(theme.muted)
                axis.setStyle(maxTickLevel=0)
            plot.showGrid(x=True, y=True, alpha=0.3)

    def show_advice(self, advice: Advice) -> None:
        theme = self._theme
        for plot in (self.ratios, self.workload):
            plot.clear()
            if advice.curves and advice.curves.lowest:
                self._shade(plot, THRESHOLDS[advice.curves.lowest])
            self._mark(plot, advice.current, "current", theme.muted, 0.06)
            if advice.enough and advice.best not in (None, advice.current):
                self._mark(plot, advice.best, "best", theme.accent, 0.14)
        if advice.curves:
            self._draw(advice.curves)

    def _draw(self, curves: Curves) -> None:
        theme, style = self._theme, Qt.PenStyle
        for plot, name, values, ink, line, width in (
            (self.ratios, "F2", curves.f2.clip(0, 1), theme.accent, style.SolidLine, 2.5),
            (self.ratios, "Recall", curves.recall, theme.states[State.ACCEPTED], style.DashLine, 2),
            (self.ratios, "Precision", curves.precision, theme.warning, style.DotLine, 2),
            (self.workload, None, curves.per_hour, theme.text, style.SolidLine, 2),
        ):
            known = ~np.isnan(values)
            pen = pg.mkPen(ink, width=width, style=line)
            plot.plot(
                np.array(THRESHOLDS)[known], values[known], pen=pen, name=name, antialias=True
            )
        self.workload.setYRange(0, max(1.0, np.nan_to_num(curves.per_hour).max()), padding=0.02)

    def _shade(self, plot: pg.PlotItem, until: float) -> None:
        brush, pen = colour(self._theme.muted, 35), pg.mkPen(None)
        region = pg.LinearRegionItem((0, until), brush=brush, pen=pen, movable=False)
        region.setToolTip("The reviews cannot judge these thresholds.")
        plot.addItem(region)

    def _mark(self, plot: pg.PlotItem, at: float | None, name: str, ink: str, high: float) -> None:
        look = {"color": ink, "position": high, "anchors": [(0, 0.5), (0, 0.5)]}
        plot.addItem(pg.InfiniteLine(at, pen=pg.mkPen(ink), label=name, labelOpts=look))
