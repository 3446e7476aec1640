"""A document as an A4 PDF with real, searchable text."""

import io

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from sleepreview.about import VERSION
from sleepreview.reports.render.canvas import new_figure, place_charts, report_style
from sleepreview.reports.render.document import Document
from sleepreview.reports.render.fonts import font_for
from sleepreview.reports.render.page_layout import LEFT, PAGE_HEIGHT, PAGE_WIDTH, Page, lay_out


class _Ink(Artist):
    """Straight to the renderer: a matplotlib `Text` for each cell takes several times as long."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page

    def draw(self, renderer: RendererBase) -> None:
        pen = renderer.new_gc()
        pen.set_linewidth(0)
        for x, y, width, height, colour in self._page.boxes:
            place = Affine2D().scale(width, height).translate(x, PAGE_HEIGHT - y - height)
            renderer.draw_path(pen, Path.unit_rectangle(), place, to_rgb(colour))
        for x, y, text, (size, bold, colour) in self._page.words:
            pen.set_foreground(colour)
            renderer.draw_text(pen, x, PAGE_HEIGHT - y, text, font_for(text, size, bold), 0)
        pen.restore()


def render_pdf(document: Document) -> bytes:
    content = io.BytesIO()
    about = {"Title": document.title, "Creator": f"SleepReview {VERSION}"}
    with report_style(), PdfPages(content, metadata=about) as pdf:
        for page in lay_out(document):
            figure = new_figure(PAGE_WIDTH, PAGE_HEIGHT)
            figure.add_artist(_Ink(page))
            for top, block in page.charts:
                place_charts(figure, block, LEFT, top)
            pdf.savefig(figure)
    return content.getvalue()
