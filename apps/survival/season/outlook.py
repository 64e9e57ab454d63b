"""How much of the run is still to come at each line, and when it is expected."""

from collections.abc import Iterable, Mapping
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


def outlook_table(lines: Iterable[LineTiming]) -> Table:
    note = (
        "The share of the fish that will pass a line that do so after its latest download, and the dates by "
        "which half and nine tenths of those are expected. Fish not yet released are not counted."
    )
    return table("The run still to come", map(_cells, lines), notes=[note])


def _cells(line: LineTiming) -> Row:
    expected = line.get("expected")
    return {
        "Line": line["line"],
        "For": group_of(line),
        "Still to come": number(percent(line["to_come"])),
        "Half by": _day(expected["half"]) if expected else "",
        "Nine tenths by": _day(expected["nine_tenths"]) if expected else "",
    }


def _day(written: str) -> str:
    day = date.fromisoformat(written)
    return f"{day.day} {day:%b %Y}"
