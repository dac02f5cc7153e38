"""Times as they are spelt in tables."""

import re
import unicodedata
from datetime import datetime, timedelta

from shingen_base.text.options import ReadOptions

_EPOCH = datetime(1970, 1, 1)
_CLOCK_AND_ZONE = (
    r"(?:(?:,?\s+|[T_,])?(?P<hour>\d\d?)[:時时](?P<minute>\d\d?)"
    r"(?:[:分](?P<second>\d\d?(?:[.,]\d*)?)秒?)?\s*(?P<half>[AP]M)?)?"
    r"\s*(?P<zone>Z|UTC|GMT|JST)?(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
)
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?" + _CLOCK_AND_ZONE,
        r"(?P<first>\d\d?)[-/.](?P<middle>\d\d?)[-/.](?P<year>\d{4})" + _CLOCK_AND_ZONE,
        r"(?P<day>\d\d?)[- ](?P<name>[a-z]{3,9})[- ](?P<year>\d{4})" + _CLOCK_AND_ZONE,
        r"(?P<year>\d{4})-(?P<name>[a-z]{3,9})-(?P<day>\d\d?)" + _CLOCK_AND_ZONE,
        r"(?P<name>[a-z]{3,9}) (?P<day>\d\d?),? (?P<year>\d{4})" + _CLOCK_AND_ZONE,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        r"(?:T?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:\.\d*)?))?"
        r"(?P<zone>Z)?(?P<offset>[+-]\d\d(?:\d\d)?)?",
    )
]
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def epoch_microseconds(
    year: int, month: int, day: int, hour: int, minute: int, second: float, utc_offset_h: float
) -> int:
    """Microseconds since 1970 UTC. A seconds field of 60 carries into the next minute."""
    if not 0 <= second < 61:
        raise ValueError("second must be in 0..60")
    whole_minutes = datetime(year, month, day, hour, minute) - _EPOCH
    return whole_minutes // timedelta(microseconds=1) + round((second - utc_offset_h * 3600) * 1e6)


def _month_and_day(parts: dict[str, str], date_order: str | None) -> tuple[int, int]:
    if "name" in parts:
        if parts["name"][:3].lower() not in _MONTHS:
            raise ValueError("the month's name is not English")
        return _MONTHS.index(parts["name"][:3].lower()) + 1, int(parts["day"])
    if "month" in parts:
        return int(parts["month"]), int(parts["day"])
    if date_order is None:
        raise ValueError("day and month could be either way round; give --date-order dmy or mdy")
    first, middle = int(parts["first"]), int(parts["middle"])
    return (middle, first) if date_order == "dmy" else (first, middle)


def _utc_offset_h(parts: dict[str, str], default_h: float) -> float:
    if "offset" in parts:
        digits = parts["offset"][1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        return (int(hours) + int(minutes) / 60) * (-1 if parts["offset"][0] == "-" else 1)
    if "zone" in parts:
        return 9.0 if parts["zone"].upper() == "JST" else 0.0
    return default_h


def parse_time_us(text: str, options: ReadOptions, *, needs_seconds: bool) -> int:
    """Microseconds since 1970 UTC; a ``ValueError`` says what is wrong with the text."""
    text = unicodedata.normalize("NFKC", text)
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if match is None:
        raise ValueError("write times as 2024-01-31T23:59:58.25Z")
    parts = {name: value for name, value in match.groupdict().items() if value is not None}
    if needs_seconds and "second" not in parts:
        raise ValueError("it has no seconds; a spreadsheet may have cut them off")
    hour = int(parts.get("hour", 0))
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    return epoch_microseconds(
        int(parts["year"]),
        *_month_and_day(parts, options.date_order),
        hour,
        int(parts.get("minute", 0)),
        float(parts.get("second", "0").replace(",", ".")),
        _utc_offset_h(parts, options.utc_offset_h or 0.0),
    )
