from argparse import ArgumentParser
from typing import Any

from django.db import transaction
from tabulate import tabulate

from apps.ingest.models import Upload
from apps.ingest.versions.api import as_json
from apps.ingest.versions.offers import in_words
from apps.ingest.versions.settling import Outcome, look_at, offer_of, settle, unsettled
from apps.studies.access import study_named
from apps.studies.models import Study
from smoltweb.commands import SmoltwebCommand, add_study
from smoltweb.common.errors import Refusal
from smoltweb.common.text import counted


class Command(SmoltwebCommand):
    help = "Without --remove or --keep it changes nothing. Undoing the upload brings back what was removed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        parser.add_argument(
            "upload", metavar="UPLOAD_ID", type=int, nargs="?", help="The new version. By default, every one."
        )
        action = parser.add_mutually_exclusive_group()
        action.add_argument("--remove", action="store_true", help="Remove all that is not flagged.")
        action.add_argument("--keep", action="store_true", help="Keep it all, and be asked no more.")
        parser.add_argument(
            "--only",
            action="append",
            metavar="ID",
            help="Remove or keep just this record of the list, flagged or not. It can be repeated.",
        )
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        study = study_named(options["study"])
        action = "remove" if options["remove"] else "keep" if options["keep"] else None
        if options["only"] and not action:
            raise Refusal("--only needs --remove or --keep.")
        uploads = _uploads(study, options["upload"])
        if action:
            with transaction.atomic():
                outcomes = _settled(uploads, action, options["only"])
        else:
            outcomes = {upload: look_at(upload) for upload in uploads}
        outcomes = {upload: each for upload, each in outcomes.items() if any(each)}
        if options["json"]:
            rows = [{"upload": one.pk, "name": one.name, **as_json(each)} for one, each in outcomes.items()]
            return self.write_json({"study": study.slug, "uploads": rows})
        for upload, outcome in outcomes.items():
            self._write(upload, outcome, bool(action))
        if not outcomes:
            self.stdout.write("Nothing is left behind by an earlier version of a file.")

    def _write(self, upload: Upload, outcome: Outcome, acted: bool) -> None:
        name, command = (
            f"{upload.name} (upload {upload.pk})",
            f"smoltweb tidy {upload.study.slug} {upload.pk}",
        )
        count = outcome.histories_changed
        histories = counted(count, "fish's history", "fish's histories") if count else "no fish's history"
        if count is None:
            histories = "an unknown number of histories"
        if outcome.removed:
            self.stdout.write(f"{name}: removed {in_words(outcome.removed)}. That changed {histories}.")
        if outcome.kept:
            self.stdout.write(f"{name}: kept {in_words(outcome.kept)}.")
        if not outcome.left:
            return
        rows = [
            [
                each.id,
                each.label,
                ". ".join(each.cautions) or ("Goes with what uses it" if each.follows else ""),
            ]
            for each in outcome.left
        ]
        self.stdout.write(f"{name} no longer holds these, which are still in the study:")
        self.stdout.write(tabulate(rows, ["id", "record", "note"], disable_numparse=True))
        if not acted and any(not (each.flags or each.follows) for each in outcome.left):
            self.stdout.write(f"To remove those with no flag, which changes {histories}: {command} --remove")
        if flagged := next((each for each in outcome.left if each.flags), None):
            self.stdout.write(f"To remove a flagged one: {command} --remove --only {flagged.id}")
        self.stdout.write(f"To keep them: {command} --keep")


def _uploads(study: Study, pk: int | None) -> list[Upload]:
    waiting = unsettled(study)
    if pk is None:
        return waiting
    if not study.uploads.filter(pk=pk).exists():
        raise Refusal(f'The study "{study.slug}" has no upload {pk}. Leave the number out to see every one.')
    return [each for each in waiting if pk in (each.pk, each.archive_id)]


def _settled(uploads: list[Upload], action: str, ids: list[str] | None) -> dict[Upload, Outcome]:
    outcomes, unseen = {}, set(ids or ())
    for upload in uploads:
        own: set[str] | None = None
        if ids:
            offer = offer_of(upload)
            own = unseen.intersection(each.id for each in (offer.items if offer else ()))
            unseen -= own
        choice: dict[str, Any] = {action: own}
        outcomes[upload] = settle(upload, None, **choice)
    if unseen:
        raise Refusal(f"The list has no {', '.join(sorted(unseen))}. Give its ids. Nothing was changed.")
    return outcomes
