from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from apps.ingest.models import Upload
from apps.ingest.undo.api import UndoPreviewSerializer
from apps.ingest.undo.running import ask_to_undo, preview
from apps.ingest.wording import field_in_words, value_in_words
from apps.jobs.foreground import finish, progress_bar
from apps.jobs.models import Job
from apps.studies.access import study_named
from smoltweb.commands import SmoltwebCommand, add_study
from smoltweb.common.errors import Refusal
from smoltweb.common.text import counted

RECENT_UPLOADS = 20
MOST_PRINTED = 20  # values, and names of each kind


class Command(SmoltwebCommand):
    help = "What another upload also holds stays."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        parser.add_argument(
            "upload",
            metavar="UPLOAD_ID",
            type=int,
            help="The number in its page's address, or in `load --json`.",
        )
        parser.add_argument("--preview", action="store_true", help="Say what would go, and change nothing.")
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        study = study_named(options["study"])
        if not (upload := study.uploads.filter(pk=options["upload"]).first()):
            recent = [
                f"{each.pk} ({each.name})" for each in study.uploads.filter(undone=None)[:RECENT_UPLOADS]
            ]
            remedy = f" Its latest are {', '.join(recent)}." if recent else ""
            raise Refusal(f'The study "{study.slug}" has no upload {options["upload"]}.{remedy}')
        if options["preview"]:
            return self._preview(upload, options["json"])
        undo = ask_to_undo(upload, queue=False)
        if not undo.job.is_active:
            self.note(f"{upload.name} was already undone, so nothing has changed.")
        with progress_bar() as watcher:
            finish(undo.job, watcher)
        undo.refresh_from_db()
        if undo.job.status != Job.Status.SUCCEEDED or undo.report is None:
            raise Refusal(undo.error or "The undo was cancelled. Nothing was changed.")
        if options["json"]:
            self.write_json({"study": study.slug, "upload": upload.pk, "report": undo.report})
        else:
            self._write(upload.name, undo.report)

    def _write(self, name: str, report: dict[str, Any]) -> None:
        lines = [f"{name} is undone."]
        if report["detections_removed"] or report["detections_kept"]:
            lines.append(
                f"Detections: {report['detections_removed']:,} removed, "
                f"{report['detections_kept']:,} kept for other uploads."
            )
        self.stdout.write(
            "\n".join([*lines, *_record_lines(report, "Removed", "Reverted", "Restored", "Kept")])
        )

    def _preview(self, upload: Upload, as_json: bool) -> None:
        found = preview(upload)
        if as_json:
            shown = UndoPreviewSerializer(found).data
            return self.write_json({"study": upload.study.slug, "upload": upload.pk, "preview": shown})
        lines = [f"Nothing is changed yet. This is what undoing {upload.name} would do."]
        if found["receivers"]:
            others = ", ".join(each.name for each in found["overlapping"])
            lines.append(
                f"To remove: {counted(found['detections'], 'detection')} from "
                f"{counted(found['receivers'], 'receiver')}"
                + (f", except those that are also in {others}." if others else ".")
            )
        lines += _record_lines(found, "To remove", "To revert", "To restore", "To keep")
        changed = "not counted" if found["histories_changed"] is None else f"{found['histories_changed']:,}"
        self.stdout.write("\n".join([*lines, f"Fish whose capture histories would change: {changed}."]))


def _record_lines(
    report: dict[str, Any], removed: str, reverted: str, restored: str, kept: str
) -> Iterator[str]:
    """A report from 0.2.0 has the counts alone."""
    for what, heading in {"removed": removed, "reverted": reverted, "restored": restored}.items():
        if counts := report[what]:
            yield f"{heading}: {', '.join(f'{kind} ({count:,})' for kind, count in counts.items())}."
        for kind, names in report.get(f"{what}_records", {}).items():
            more = counts[kind] - MOST_PRINTED
            yield f"  {kind}: {'; '.join(names[:MOST_PRINTED])}" + (
                f"; and {more:,} more" if more > 0 else ""
            )
        if what == "reverted":
            yield from _value_lines(report)
    for each in report["kept"]:
        named = f" (upload {each['upload']})" if each.get("upload") else ""
        yield f"{kept} {each['record']}: {each['reason']}{named}"
    if more := report["kept_count"] - len(report["kept"]):
        yield f"{kept} {more:,} more."


def _value_lines(report: dict[str, Any]) -> Iterator[str]:
    for each in report.get("changes", [])[:MOST_PRINTED]:
        old, new = value_in_words(each["old"]), value_in_words(each["new"])
        yield f"  {each['record']}, {field_in_words(each['field'])}: from {old} to {new}"
    if (more := report.get("change_count", 0) - MOST_PRINTED) > 0:
        yield f"  and {more:,} more"
