"""The montage editor: the order of the traces, which are shown, and new derivations."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from sleepreview.domain import Recording, SleepReviewError
from sleepreview.gui.dialogs.trace_form import TraceForm
from sleepreview.gui.widgets import button, dialog_buttons, hbox, plain_label
from sleepreview.signals import Lead, channel_roles
from sleepreview.signals.leads import why_not_derivable
from sleepreview.signals.montage import Montage, Trace, default_trace
from sleepreview.workspace.montages import Montages


class MontageDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        recording: Recording,
        montage: Montage,
        default: Montage,
        kept: Montages,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Montage")
        self.resize(760, 520)
        self._recording, self._kept = recording, kept
        self.names = QComboBox(editable=True)
        self.names.setAccessibleName("Named montages")
        self.names.setCompleter(None)  # type: ignore[arg-type]
        self.names.textActivated.connect(self._take_named)
        self._list_names("")
        self._traces: list[Trace] = []
        self.list, self.form = QListWidget(), TraceForm(recording)
        self.list.setAccessibleName("Traces; Space shows or hides one")
        self.plus, self.minus = QComboBox(), QComboBox()
        for box in (self.plus, self.minus):
            box.addItems([channel.label for channel in recording.channels])
        self._problem = plain_label(style="warning")
        self._lay_out(default)
        self.list.currentRowChanged.connect(self._show_trace)
        self.list.itemChanged.connect(self._take_tick)
        self.form.changed.connect(self._take_trace)
        self.form.shared.connect(self._share)
        self._fill(list(montage), 0)

    def _lay_out(self, default: Montage) -> None:
        order = QHBoxLayout()
        order.addWidget(button("&Up", lambda: self.move_trace(-1)))
        order.addWidget(button("&Down", lambda: self.move_trace(1)))
        order.addWidget(button("&Reset all", lambda: self._fill(list(default), 0)))
        left = QVBoxLayout()
        left.addWidget(self.list)
        left.addLayout(order)
        derive = QHBoxLayout()
        derive.addWidget(self.plus, 1)
        derive.addWidget(plain_label("minus", wrap=False))
        derive.addWidget(self.minus, 1)
        derive.addWidget(button("&Add", self.derive))
        right = QVBoxLayout()
        right.addWidget(self.form)
        right.addStretch()
        right.addWidget(plain_label("Derive a trace", style="heading"))
        right.addLayout(derive)
        right.addWidget(self._problem)
        halves = hbox(spacing=16)
        halves.addLayout(left, 2)
        halves.addLayout(right, 3)
        layout = QVBoxLayout(self)
        named = QHBoxLayout()
        named.addWidget(plain_label("Named montages", wrap=False))
        named.addWidget(self.names, 1)
        named.addWidget(button("&Keep under this name", lambda: self.name_it(self.montage())))
        named.addWidget(button("Drop the name", lambda: self.name_it(None)))
        layout.addLayout(named)
        layout.addLayout(halves, 1)
        kept = "It comes back for every recording with these channels. Shift+M steps through names."
        layout.addWidget(plain_label(kept, style="muted"))
        layout.addWidget(dialog_buttons(self, "Apply"))

    def montage(self) -> Montage:
        return tuple(self._traces)

    def _list_names(self, current: str) -> None:
        self.names.clear()
        self.names.addItems(list(self._kept.named(self._recording)))
        self.names.setCurrentText(current)

    def _take_named(self, name: str) -> None:
        if named := self._kept.named(self._recording).get(name):
            leads = {trace.lead for trace in named}
            rest = [replace(t, visible=False) for t in self._traces if t.lead not in leads]
            self._fill([*named, *rest], 0)

    def name_it(self, montage: Montage | None) -> None:
        name = self.names.currentText()
        try:
            self._kept.name(name, montage)
        except SleepReviewError as error:
            self._problem.setText(str(error))
        else:
            self._list_names(name if montage else "")

    def _fill(self, traces: list[Trace], current: int) -> None:
        self._traces = traces
        self.list.blockSignals(True)
        self.list.clear()
        for trace in traces:
            tick = Qt.CheckState.Checked if trace.visible else Qt.CheckState.Unchecked
            QListWidgetItem(trace.lead.name, self.list).setCheckState(tick)
        self.list.blockSignals(False)
        self.list.setCurrentRow(current)

    def _show_trace(self, row: int) -> None:
        if row >= 0:
            self.form.show_trace(self._traces[row])

    def _take_tick(self, item: QListWidgetItem) -> None:
        row, visible = self.list.row(item), item.checkState() == Qt.CheckState.Checked
        self._traces[row] = replace(self._traces[row], visible=visible)

    def _take_trace(self, trace: Trace) -> None:
        row = self.list.currentRow()
        self._traces[row] = replace(trace, visible=self._traces[row].visible)

    def _share(self) -> None:
        model = self._traces[self.list.currentRow()]
        self._traces = [
            replace(model, lead=t.lead, visible=t.visible) if t.lead.role is model.lead.role else t
            for t in self._traces
        ]

    def move_trace(self, step: int) -> None:
        row, traces = self.list.currentRow(), self._traces
        if row >= 0 and 0 <= row + step < len(traces):
            traces.insert(row + step, traces.pop(row))
            self._fill(traces, row + step)

    def derive(self) -> None:
        plus, minus = self.plus.currentText(), self.minus.currentText()
        reason = why_not_derivable(self._recording, plus, minus)
        self._problem.setText(f"These cannot be subtracted: {reason}." if reason else "")
        if reason:
            return
        known = (trace.lead.role for trace in self._traces if trace.lead.plus == plus)
        role = next(known, channel_roles(self._recording)[plus])
        trace = default_trace(self._recording, Lead.of(role, plus, minus))
        traces = [other for other in self._traces if other.lead != trace.lead]
        kin = [row for row, t in enumerate(traces) if t.visible and t.lead.role is role]
        row = kin[-1] + 1 if kin else len(traces)
        self._fill([*traces[:row], trace, *traces[row:]], row)
