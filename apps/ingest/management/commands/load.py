from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from tabulate import tabulate

from apps.ingest.formats.options import Options
from apps.ingest.management.options import add_reading_options, problem_lines, reading_options
from apps.ingest.management.studies import study_to_load
from apps.ingest.mappings.saved import frozen_mapping
from apps.ingest.uploads.folders import find_files
from apps.ingest.uploads.loading import Loaded, load_paths
from apps.jobs.foreground import progress_bar
from apps.jobs.models import Job
from apps.studies.access import study_named
from apps.studies.models import Study
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal

COUNTS = ["rows", "new", "updated", "duplicates", "matched", "strays"]
MOST_CHANGES_SHOWN = 30


class Command(SmoltwebCommand):
    help = "The files may come in any order."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("study", metavar="STUDY", help="Its short name. A new name makes a new study.")
        parser.add_argument("paths", nargs="+", metavar="PATH", help="Files, folders or zips.")
        parser.add_argument(
            "--timezone", metavar="ZONE", help="The study's time zone, for field sheets that name none."
        )
        add_reading_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        # Checked first, so that a slip leaves no study behind.
        said = reading_options(options)
        if options["mapping"] and "mapping" not in said:
            said["mapping"] = frozen_mapping(study_named(options["study"]), options["mapping"])
        found = find_files(
            options["paths"], Options(**said), Study.objects.filter(slug=options["study"]).first()
        )
        study = study_to_load(options["study"], options["timezone"], self.note)
        with progress_bar() as watcher:
            results = load_paths(study, found.files, watcher=watcher, **said)
        for path in found.passed_over:
            self.note(f"Warning: {path} was passed over. It is of no format that is read.")
        if options["json"]:
            self.write_json(
                {"study": study.slug, "timezone": study.timezone, "files": list(map(_as_json, results))}
            )
        else:
            self._write_table(study, results)
        for result in results:
            for line in problem_lines(result.path.name, result.report) if not result.already_loaded else ():
                self.note(line)
        files_tried = [each for result in results for each in _files_of(result)]
        if refused := [each.path.name for each in files_tried if not each.succeeded]:
            others = " The other files were loaded." if len(refused) < len(files_tried) else ""
            raise Refusal(f"Nothing was saved from {', '.join(refused)}.{others}")

    def _write_table(self, study: Study, results: list[Loaded]) -> None:
        self.stdout.write(f"{study.name} ({study.timezone})")
        headers = ["file", "format", "kind", "result", *COUNTS]
        self.stdout.write(
            tabulate(
                [_as_row(each) for result in results for each in _files_of(result)],
                headers,
                intfmt=",",
                disable_numparse=[0],
            )
        )
        for result in results:
            # A receiver's model, filled in from its own download, is no news.
            changes = [] if result.report["kind"] == "detections" else result.report.get("changes", [])
            for change in changes[:MOST_CHANGES_SHOWN]:
                old, new = (
                    "empty" if value in (None, "") else value for value in (change["old"], change["new"])
                )
                what = (
                    f"{old} removed"
                    if change["field"] == "removed"
                    else f"{change['field']} was {old}, is now {new}"
                )
                self.stdout.write(f"{result.path.name}: {change['record']}: {what}")
            if more := len(changes[MOST_CHANGES_SHOWN:]):
                self.stdout.write(f"{result.path.name}: {more:,} more changes are on the upload's page.")


def _files_of(result: Loaded) -> list[Loaded]:
    """The files of an archive, without those that it passed over; or else the one file."""
    parts = [part for part in result.report.get("parts", []) if "status" in part]
    faulty = [
        problem.get("part") or "" for problem in result.report["problems"] if problem["level"] == "error"
    ]
    return [
        Loaded(Path(part["name"]), part["status"], part, already_loaded=result.already_loaded)
        for part in parts
        if part["status"] == Job.Status.SUCCEEDED or any(name.startswith(part["name"]) for name in faulty)
    ] or [result]


def _as_row(result: Loaded) -> list[Any]:
    outcome = "already loaded" if result.already_loaded else "loaded" if result.succeeded else "refused"
    counts = [result.report.get(key) for key in COUNTS] if result.succeeded else []
    return [
        result.path.name,
        result.report["format"],
        result.report["kind"],
        outcome,
        *counts,
        *[None] * (len(COUNTS) - len(counts)),
    ]


def _as_json(result: Loaded) -> dict[str, Any]:
    return {
        "file": str(result.path),
        "upload": result.upload and result.upload.pk,
        "status": result.status,
        "already_loaded": result.already_loaded,
        "report": result.report,
    }
