from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from apps.accounts.models import User
from apps.jobs.foreground import progress_bar
from apps.reports.archive.restoring import restore_study
from apps.reports.archive.terminal import contents, summary
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal


class Command(SmoltwebCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE.zip", type=Path, help="The study's archive.")
        parser.add_argument(
            "--slug",
            metavar="NEW",
            default="",
            help="The new study's short name. Default: the one in the archive.",
        )
        parser.add_argument("--manager", metavar="USER", help="Make this user a manager of the study.")
        parser.add_argument(
            "--person",
            metavar="OLD=USER",
            action="append",
            default=[],
            help="Give the work and the role of the archive's OLD to this site's USER. May be repeated.",
        )
        parser.add_argument(
            "--same-people", action="store_true", help="Do so for everyone whose username is active here."
        )
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        manager = User.named(options["manager"]) if options["manager"] else None
        accounts = dict(map(_account, options["person"]))
        try:
            file = Path(options["file"]).open("rb")  # noqa: SIM115
        except OSError as error:
            raise Refusal(f"{options['file']} could not be opened: {error.strerror}.") from error
        with file, progress_bar() as watcher:
            study, manifest = restore_study(
                file,
                slug=options["slug"],
                manager=manager,
                accounts=accounts,
                same_people=options["same_people"],
                progress=watcher,
            )
        for warning in manifest.warnings:
            self.note(warning)
        if not study.members.exists():
            self.note(
                "The study has no members, so only superusers see it. They can add members under People."
            )
        if options["json"]:
            self.write_json(summary(study, manifest))
        else:
            self.stdout.write(f'Restored "{study.slug}": {contents(manifest)}.')


def _account(pair: str) -> tuple[str, User]:
    old, _, new = pair.rpartition("=")
    if not old:
        raise Refusal(f'--person "{pair}" needs two names: the one in the archive, "=", and the one here.')
    return old, User.named(new)
