"""How figures are written, so that they read the same everywhere."""

from datetime import date

from sleepreview.reports.render.document import Cell
from sleepreview.scoring.uncertainty import ConfidenceInterval

UNDEFINED = "–"


def number(value: float | None, digits: int = 2, *, signed: bool = False) -> str:
    if value is None:
        return UNDEFINED
    sign = "+" if signed and round(value, digits) else ""
    return f"{value:{sign}z.{digits}f}"


def percent(share: float | None) -> str:
    """Only all is 100%, and only none is 0%."""
    if share is None:
        return UNDEFINED
    least, most = (1 if share > 0 else 0), (99 if share < 1 else 100)
    return f"{min(max(round(100 * share), least), most)}%"


def interval(
    figure: ConfidenceInterval, digits: int = 2, *, signed: bool = False, scale: float = 1
) -> str:
    """Empty where there is none."""
    if figure.low is None or figure.high is None:
        return ""
    low, high = (number(end * scale, digits, signed=signed) for end in (figure.low, figure.high))
    return f"{low} to {high}"


def cell(figure: ConfidenceInterval, digits: int = 2, *, signed: bool = False) -> Cell:
    value = number(figure.value, digits, signed=signed)
    return Cell(value, interval(figure, digits, signed=signed))


def percent_cell(figure: ConfidenceInterval) -> Cell:
    return Cell(percent(figure.value), interval(figure, 0, scale=100))


def estimate(figure: ConfidenceInterval, digits: int = 2, *, signed: bool = False) -> str:
    return str(cell(figure, digits, signed=signed))


def mean_and_sd(mean: float | None, sd: float | None, digits: int = 2) -> str:
    """Of differences in seconds. One difference has no SD."""
    spread = "" if sd is None else f", SD {number(sd, digits)} s"
    return f"mean {number(mean, digits, signed=True)} s{spread}"


def day_text(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def time_taken(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"
