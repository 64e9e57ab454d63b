from argparse import ArgumentParser
from typing import Any

from apps.ingest.undo.running import ask_to_undo
from apps.jobs.foreground import finish, progress_bar
from apps.jobs.models import Job
from apps.studies.access import study_named
from smoltweb.commands import SmoltwebCommand, add_study
from smoltweb.common.errors import Refusal

RECENT_UPLOADS = 20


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
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        study = study_named(options["study"])
        if not (upload := study.uploads.filter(pk=options["upload"]).first()):
            recent = [
                f"{each.pk} ({each.name})" for each in study.uploads.filter(undone=None)[:RECENT_UPLOADS]
            ]
            remedy = f" Its latest are {', '.join(recent)}." if recent else ""
            raise Refusal(f'The study "{study.slug}" has no upload {options["upload"]}.{remedy}')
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
        for what in filter(report.get, ("removed", "reverted", "restored")):
            counts = ", ".join(f"{kind} ({count:,})" for kind, count in report[what].items())
            lines.append(f"{what.capitalize()}: {counts}.")
        for each in report["kept"]:
            named = f" (upload {each['upload']})" if each.get("upload") else ""
            lines.append(f"Kept {each['record']}: {each['reason']}{named}")
        if more := report["kept_count"] - len(report["kept"]):
            lines.append(f"Kept {more:,} more.")
        self.stdout.write("\n".join(lines))
