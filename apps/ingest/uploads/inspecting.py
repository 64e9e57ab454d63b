"""Read and check a file as if for an empty study, with no database."""

from dataclasses import replace
from typing import IO

from apps.ingest.formats.archives import unpacked
from apps.ingest.formats.containers import container_of
from apps.ingest.formats.contents import read_contents
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.records.sheets import draft_file
from apps.ingest.uploads.report import Part, Report, as_warnings, combine, describe
from apps.studies.models import Study


def inspect_file(file: IO[bytes], options: Options) -> Report:
    try:
        if container_of(file) == "archive":
            return _inspect_archive(file, options)
        readings = read_contents(file, options)
    except Unreadable as refusal:
        return describe(None, refusal.problems)
    study = Study(name="inspected", timezone=options.timezone)
    return combine([(each.part, describe(each, draft_file(study, each).problems)) for each in readings])


def _inspect_archive(file: IO[bytes], options: Options) -> Report:
    parts: list[Part] = []
    with unpacked(file, options) as archive:
        some_known = any(member.kind for member in archive.members)
        for member in archive.members:
            with member.path.open("rb") as opened:
                report = inspect_file(opened, replace(options, file_name=member.name.rpartition("/")[2]))
            parts.append((member.name, as_warnings(report) if member.is_optional and some_known else report))
    return combine(parts, "archive", archive.passed_over)
