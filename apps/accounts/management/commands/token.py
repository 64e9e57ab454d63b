from argparse import ArgumentParser
from typing import Any

from knox.models import AuthToken

from apps.accounts.models import User
from smoltweb.commands import SmoltwebCommand


class Command(SmoltwebCommand):
    help = "Print a new API token. It does not expire, and only its hash is stored, so keep it now."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", metavar="USER", help="the name with which the user signs in")

    def handle(self, *args: Any, **options: Any) -> None:
        _, token = AuthToken.objects.create(User.named(options["user"]))
        self.stdout.write(token)
