"""A document as one HTML file that loads nothing and runs nothing."""

import base64
import io

import jinja2

from sleepreview.about import INTENDED_USE, VERSION
from sleepreview.bundled import RESOURCES
from sleepreview.reports.render import document as blocks
from sleepreview.reports.render.canvas import WIDTH, new_figure, place_charts, report_style


def render_html(document: blocks.Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(RESOURCES / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with report_style():
        return environment.get_template("report.html").render(
            document=document,
            blocks=[(type(block).__name__, block) for block in document.blocks],
            picture=_picture,
            colours=blocks,
            footer=f"SleepReview {VERSION}. {INTENDED_USE}",
        )


def _picture(block: blocks.Charts) -> str:
    figure, svg = new_figure(WIDTH, block.height), io.BytesIO()
    place_charts(figure, block, 0, 0)
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
