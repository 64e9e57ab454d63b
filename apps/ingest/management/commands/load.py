from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tabulate import tabulate

from apps.ingest.formats.options import Options
from apps.ingest.management.options import add_reading_options, problem_lines, reading_options
from apps.ingest.management.studies import study_to_load
from apps.ingest.mappings.saved import frozen_mapping
from apps.ingest.models import Upload
from apps.ingest.records.draft import MADE_AGAIN
from apps.ingest.records.questions import ANSWERS, OVERWRITE, read_answers
from apps.ingest.uploads.folders import find_files
from apps.ingest.uploads.loading import Loaded, load_paths
from apps.ingest.uploads.report import items_of
from apps.jobs.foreground import progress_bar
from apps.jobs.models import Job
from apps.studies.access import study_named
from apps.studies.models import Study
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal
from smoltweb.common.text import counted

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
        parser.add_argument("--overwrite", action="store_true", help=OVERWRITE)
        parser.add_argument("--answer", action="append", default=[], metavar="CODE=CHOICE", help=ANSWERS)
        add_reading_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        # Checked first, so that a slip leaves no study behind.
        said, answers = reading_options(options), read_answers(options["answer"])
        if options["mapping"] and "mapping" not in said:
            said["mapping"] = frozen_mapping(study_named(options["study"]), options["mapping"])
        found = find_files(
            options["paths"], Options(**said), Study.objects.filter(slug=options["study"]).first()
        )
        study = study_to_load(options["study"], options["timezone"], self.note)
        with progress_bar() as watcher:
            results = load_paths(
                study, found.files, watcher=watcher, overwrite=options["overwrite"], answers=answers, **said
            )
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
        files = [each for result in results for each in _files_of(result)]
        for line in (line for each in files if each.is_held for line in _question_lines(each)):
            self.note(line)
        if any(each.succeeded and not each.already_loaded and "leftovers" in each.report for each in files):
            self.note(f"To see what is left behind, and remove or keep it: smoltweb tidy {study.slug}")
        if unsaved := [each.path.name for each in files if not each.succeeded]:
            others = " The other files were loaded." if len(unsaved) < len(files) else ""
            raise Refusal(f"Nothing was saved from {', '.join(unsaved)}.{others}")

    def _write_table(self, study: Study, results: list[Loaded]) -> None:
        self.stdout.write(
            f"{study.name} ({study.timezone if study.timezone_is_known else 'no time zone yet'})"
        )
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
            if result.report["kind"] != "detections" and not result.is_held:
                for line in _change_lines(result, "was", "is now"):
                    self.stdout.write(line)
                if unread := result.report.get("unread_columns"):
                    self.stdout.write(f"{result.path.name}: columns not read: {', '.join(unread)}")


def _change_lines(result: Loaded, before: str, after: str) -> Iterator[str]:
    changes = result.report.get("changes", [])
    for change in changes[:MOST_CHANGES_SHOWN]:
        old, new = ("empty" if value in (None, "") else value for value in (change["old"], change["new"]))
        what = {"removed": f"{old} removed", MADE_AGAIN: f"{new} {MADE_AGAIN}"}.get(
            change["field"], f"{change['field']} {before} {old}, {after} {new}"
        )
        yield f"{result.path.name}: {change['record']}: {what}"
    if more := len(changes[MOST_CHANGES_SHOWN:]):
        yield f"{result.path.name}: {more:,} more changes are on the upload's page."


def _question_lines(result: Loaded) -> Iterator[str]:
    assert result.upload
    held = Loaded(result.path, result.status, result.upload.report or {})
    questions = items_of(held.report, "questions")
    for question in questions:
        yield f"{held.path.name} is held. {question['message']}"
    yield from _change_lines(held, "is", "would be")
    if changed := held.report.get("histories_changed"):
        yield f"{held.path.name}: it would change the histories of {counted(changed, 'fish', 'fish')}."
    yield "Answer on the upload's page in the browser, or load it again with:"
    yield f"  --overwrite  {'; '.join(each['choices'][0]['label'] for each in questions)}"
    for question in questions:
        for choice in question["choices"][1:]:
            yield f"  --answer {question['code']}={choice['key']}  {choice['label']}"


def _files_of(result: Loaded) -> list[Loaded]:
    """The files of an archive, without those that it passed over; or else the one file."""
    parts = [part for part in result.report.get("parts", []) if "status" in part]
    faulty = [
        problem.get("part") or "" for problem in result.report["problems"] if problem["level"] == "error"
    ]
    return [
        Loaded(
            Path(part["name"]),
            part["status"],
            part,
            Upload.objects.filter(pk=part["upload"]).first(),
            result.already_loaded or part.get("already_loaded", False),
        )
        for part in parts
        if part["status"] == Job.Status.SUCCEEDED or any(name.startswith(part["name"]) for name in faulty)
    ] or [result]


def _as_row(result: Loaded) -> list[Any]:
    outcome = "held" if result.is_held else "refused"
    if result.succeeded:
        outcome = "already loaded" if result.already_loaded else "loaded"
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
        "held": result.is_held,
        "report": result.report,
    }
