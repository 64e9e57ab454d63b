from argparse import ArgumentParser
from typing import Any

from knox.models import AuthToken

from apps.accounts.models import User
from smoltweb.commands import SmoltwebCommand
from smoltweb.refusal import Refusal


class Command(SmoltwebCommand):
    help = "Print a new API token. It does not expire, and only its hash is stored, so keep it now."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", metavar="USER", help="the name with which the user signs in")

    def handle(self, *args: Any, **options: Any) -> None:
        name = options["user"]
        user = User.objects.filter(username=name).first() if name.isprintable() else None
        if user is None:
            raise Refusal(f'There is no user "{name}". Make one with `smoltweb createsuperuser`.')
        if not user.is_active:
            raise Refusal(f'The user "{name}" is not active. A superuser can change that in the admin.')
        _, token = AuthToken.objects.create(user)
        self.stdout.write(token)
