"""How much of the run is still to come at each line, and when it is expected."""

from collections.abc import Mapping
from datetime import date

from apps.survival.engine import LineTiming, Result
from apps.survival.results.document import Row, Table, number, table
from apps.survival.wording import NOTICED, group_of, percent


def still_to_come(result: Result, chosen: Mapping[str, str] | None = None) -> list[LineTiming]:
    """`chosen` has levels of categories. A row that is not split by one is of those fish too."""
    lines = result["timing"]["lines"] if "timing" in result else []
    return [
        each
        for each in lines
        if each["to_come"] >= NOTICED
        and all(each["by"].get(name, level) == level for name, level in (chosen or {}).items())
    ]


def outlook_table(lines: list[LineTiming]) -> Table:
    note = (
        "The share of a line’s fish that pass after its latest download, and the dates by which half and "
        "nine tenths of those are expected. Fish not yet released are not counted."
    )
    years = {day[:4] for each in lines for day in _dates(each)}
    year = f" in {min(years)}" if len(years) == 1 else ""  # said once, so that the table fits a phone
    rows = (_cells(each, "%b" if year else "%b %Y") for each in lines)
    return table(f"The run still to come{year}", rows, notes=[note])


def _dates(line: LineTiming) -> list[str]:
    return [line["expected"]["half"], line["expected"]["nine_tenths"]] if "expected" in line else []


def _cells(line: LineTiming, style: str) -> Row:
    half, most = [f"{day.day} {day:{style}}" for day in map(date.fromisoformat, _dates(line))] or ["", ""]
    return {
        "Line": line["line"],
        "For": group_of(line),
        "Still to come": number(percent(line["to_come"])),
        "Half by": half,
        "Nine tenths by": most,
    }
