from argparse import ArgumentParser
from typing import Any

from apps.accounts.models import User
from apps.studies.access import study_named
from apps.tokens.issuing import issue_token
from smoltweb.commands import SmoltwebCommand


class Command(SmoltwebCommand):
    help = "Only its hash is stored, so keep it now."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", metavar="USER", help="The name with which they sign in.")
        parser.add_argument(
            "--name", metavar="TEXT", default="", help="What it is for, to tell it from others."
        )
        parser.add_argument("--days", metavar="N", type=int, help="Days until it expires. Default: never.")
        parser.add_argument(
            "--upload-to", metavar="STUDY", help="It can only upload, and only to this study."
        )

    def handle(
        self, *args: Any, user: str, name: str, days: int | None, upload_to: str | None, **options: Any
    ) -> None:
        # An empty STUDY, as from a shell variable that is not set, must not give a token with no limit.
        study = None if upload_to is None else study_named(upload_to)
        self.stdout.write(issue_token(User.named(user), name, days, study))
