"""Dates and times of day as files spell them."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from sleepreview.formats.annotations.vocabulary import plain_words
from sleepreview.formats.decoding.limits import DAY

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"

_MONTHS = (
    "jan", "feb|fev", "mar|mrz", "apr|avr", "may|mai", "jun|juin",
    "jul|juil", "aug|aou", "sep", "oct|okt", "nov", "dec|dez",
)  # fmt: skip
_TIME = re.compile(
    r"(?:(?P<date>.*?)[\sT,_-]+)?(?P<h>\d{1,3})(?P<mark>[:.])(?P<m>[0-5]?\d)(?P=mark)"
    r"(?P<s>[0-5]?\d)(?:[.,:](?P<fraction>\d{1,9}))?\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?:Z|UTC|Uhr|(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d))?",
    re.IGNORECASE,
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


@dataclass(frozen=True, slots=True)
class Day:
    """A date under each order of day and month; None where that order gives no date."""

    day_first: date | None
    month_first: date | None

    def under(self, order: str) -> date | None:
        return self.day_first if order == DAY_FIRST else self.month_first


@dataclass(frozen=True, slots=True)
class DateAndTime:
    """`seconds` since midnight. `is_clock` where "PM" or a date rules out elapsed time."""

    seconds: float
    day: Day | None = None
    is_clock: bool = False
    zone: float | None = None

    @classmethod
    def of(cls, day: date | None, clock: time) -> "DateAndTime":
        return cls(seconds_of(clock), Day(day, day) if day else None, is_clock=True)


def seconds_of(clock: time) -> float:
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def parse_moment(text: str) -> DateAndTime | None:
    """A time with seconds, perhaps after a date."""
    match = _TIME.fullmatch(text.strip()) if len(text) < 80 else None
    if not match:
        return None
    hours = int(match["h"])
    if half := match["half"]:
        if hours > 12 and half.lower() == "a":
            return None
        hours = hours % 12 + 12 * (half.lower() == "p")
    day = parse_day(match["date"]) if match["date"] else None
    if match["date"] is not None and not day:
        return None
    if match["mark"] == "." and not len(match["m"]) == len(match["s"]) == 2:
        return None
    seconds = hours * 3600 + int(match["m"]) * 60 + float(f"{match['s']}.{match['fraction'] or 0}")
    zone = None
    if match["sign"]:
        zone = float(match["sign"] + "60") * (int(match["zh"]) * 60 + int(match["zm"]))
    return DateAndTime(seconds, day, bool(half or day), zone)


def parse_length(text: str) -> float | None:
    """Seconds in "1:05.5" or "0:01:05.5"."""
    if match := re.fullmatch(r"(\d{1,4}):([0-5]?\d(?:[.,]\d{1,9})?)", text):
        return int(match[1]) * 60 + float(match[2].replace(",", "."))
    moment = parse_moment(text)
    return moment.seconds if moment and not moment.is_clock else None


def lacks_seconds(text: str) -> bool:
    """A spreadsheet saves "22:30:15.2" as "22:30" or as "30:15.2" unless it is told otherwise."""
    pattern = r"(?:^|[\sT])\d{1,2}:\d\d(?:[.,]\d+)?\s*(?:[ap]m)?$"
    return bool(re.search(pattern, text[-40:], re.IGNORECASE))


def parse_day(text: str) -> Day | None:
    fields = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", text[:60]))
    if len(fields) == 4 and fields[0].isalpha():
        fields = fields[1:]  # The day of the week.
    if len(fields) == 1 and len(fields[0]) == 8:
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    if len(fields) != 3:
        return None
    first, second, third = fields
    if len(first) == 4 and first.isdecimal():
        day = _date(first, second, third)
        return Day(day, day) if day else None
    day_first, month_first = _date(third, second, first), _date(third, first, second)
    if not first.isdecimal() or not second.isdecimal():
        day_first = month_first = day_first or month_first
    return Day(day_first, month_first) if day_first or month_first else None


def from_spreadsheet_days(days: float) -> DateAndTime:
    """A spreadsheet's number for a time: days since 1899, or a fraction of one."""
    if days < 2:
        return DateAndTime(round(days * DAY, 3))
    moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(min(days, 1e6) * DAY, 3))
    return DateAndTime.of(moment.date(), moment.time())


def _date(year: str, month: str, day: str) -> date | None:
    if not (year.isdecimal() and len(year) in (2, 4) and day.isdecimal()):
        return None
    if month.isdecimal():
        number = int(month)
    else:
        name = plain_words(month)
        number = next((i + 1 for i, start in enumerate(_MONTHS) if re.match(start, name)), 0)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return date(century + int(year), number, int(day))
    except (ValueError, OverflowError):
        return None
