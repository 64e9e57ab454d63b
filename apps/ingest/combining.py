"""One report for a file of several parts: the sheets of a workbook, or the files of an archive."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime

from apps.ingest.formats.problems import Problem, errors
from apps.ingest.reports import Report

SUMS = ("rows", "new", "updated", "duplicates", "matched", "strays")
TALLIES = ("unmatched", "created", "left_out", "series", "missing_days", "qualifiers")
LISTS = ("changes", "unread_sheets")
OUTCOME = ("new", "updated", "matched", "strays", "unmatched", "created", "changes")

Part = tuple[str | None, Report]


def combine(parts: list[Part], container: str = "workbook", notes: Iterable[Problem] = ()) -> Report:
    """With one readable part it is that part's report. `container` is the kind where the parts' differ."""
    problems = [
        {**problem, "part": _place(name, problem.get("part"), container)}
        for name, report in parts
        for problem in report["problems"]
    ]
    read = [report for _, report in parts if report["format"]] or [parts[0][1]]
    whole = dict(read[0]) if len(read) == 1 else _total(read, container)
    if len(parts) > 1 or container == "archive":
        unlisted = ("problems", "changes", "parts")
        whole["parts"] = [
            {"name": name, **{key: value for key, value in report.items() if key not in unlisted}}
            for name, report in parts
        ]
    whole = {key: value for key, value in whole.items() if key not in ("problems", "upload", "status")}
    return {**whole, "problems": [*problems, *map(asdict, notes)]}


def _place(name: str | None, within: str | None, container: str) -> str | None:
    return ", ".join(filter(None, [name, within])) if container == "archive" else within or name


def _total(reports: list[Report], container: str) -> Report:
    def values(key: str) -> list:
        return [report[key] for report in reports if report.get(key) is not None]

    formats, kinds = set(values("format")), set(values("kind"))
    total: Report = {
        "format": formats.pop() if len(formats) == 1 else "mixed",
        "kind": kinds.pop() if len(kinds) == 1 else container,
        **{key: sum(values(key)) for key in SUMS if values(key)},
    }
    for key in filter(values, TALLIES):
        tally: Counter[str] = Counter()
        for counts in values(key):
            tally.update(counts)
        total[key] = dict(tally)
    if values("first"):
        total["first"] = min(values("first"), key=datetime.fromisoformat)
        total["last"] = max(values("last"), key=datetime.fromisoformat)
    for key in filter(values, LISTS):
        total[key] = [each for listed in values(key) for each in listed]
    return total


def without_outcome(report: Report) -> Report:
    """For a file that was refused after some of its parts had been saved, and so rolled back."""
    kept = {key: value for key, value in report.items() if key not in OUTCOME}
    return kept | ({"parts": list(map(without_outcome, kept["parts"]))} if "parts" in kept else {})


def as_warnings(report: Report) -> Report:
    """For a part whose refusal does not refuse the whole."""
    problems = [
        {**each, "level": "warning", "message": f"This file was passed over. {each['message']}"}
        for each in report["problems"]
    ]
    return {**report, "problems": problems}


def errors_in(report: Report) -> list[Problem]:
    return errors(Problem(**fields) for fields in report["problems"])
