"""Read and check a file as if for an empty study, with no database."""

from dataclasses import replace
from typing import IO

from apps.ingest.formats.archives import unpacked
from apps.ingest.formats.containers import container_of
from apps.ingest.formats.contents import read_contents
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable, failing_alone
from apps.ingest.records.sheets import draft_file
from apps.ingest.uploads.report import Part, Report, as_warnings, combine, describe
from apps.studies.models import Study


def inspect_file(file: IO[bytes], options: Options) -> Report:
    try:
        with failing_alone():
            inspect = _inspect_archive if container_of(file) == "archive" else _inspect_contents
            return inspect(file, options)
    except Unreadable as refusal:
        return describe(None, refusal.problems)


def _inspect_contents(file: IO[bytes], options: Options) -> Report:
    readings = read_contents(file, options)
    problems = (problem for each in readings for problem in each.problems)
    if unzoned := next((problem for problem in problems if "timezone" in problem.options), None):
        return _inspect_as_utc(file, options, unzoned)
    study = Study(name="inspected", timezone=options.timezone or "UTC")
    return combine([(each.part, describe(each, draft_file(study, each).problems)) for each in readings])


def _inspect_as_utc(file: IO[bytes], options: Options, unzoned: Problem) -> Report:
    """Nothing is stored, so a guess at the zone does no harm."""
    file.seek(0)
    report = inspect_file(file, replace(options, timezone="UTC"))
    message = "These times state no zone, and are shown as UTC. To load them, the study needs its timezone."
    report["problems"] += describe(None, [replace(unzoned, message=message, level="warning")])["problems"]
    return report


def _inspect_archive(file: IO[bytes], options: Options) -> Report:
    parts: list[Part] = []
    with unpacked(file, options) as archive:
        some_known = any(member.kind for member in archive.members)
        for member in archive.members:
            with member.path.open("rb") as opened:
                report = inspect_file(opened, replace(options, file_name=member.name.rpartition("/")[2]))
            parts.append((member.name, as_warnings(report) if member.is_optional and some_known else report))
    return combine(parts, "archive", archive.passed_over)
