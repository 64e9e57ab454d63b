from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from apps.accounts.links import password_path
from apps.accounts.models import User
from smoltweb.commands import SmoltwebCommand


class Command(SmoltwebCommand):
    help = "It works once, within three days."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", metavar="USER", help="The name with which they sign in.")
        parser.add_argument(
            "--site",
            metavar="URL",
            default=settings.SMOLTWEB_URL or "http://127.0.0.1:8000",
            help="The site's address. Default: SMOLTWEB_URL, or http://127.0.0.1:8000.",
        )

    def handle(self, *args: Any, user: str, site: str, **options: Any) -> None:
        self.stdout.write(site.rstrip("/") + password_path(User.named(user)))
