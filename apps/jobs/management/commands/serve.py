from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server

from apps.accounts.links import first_user_path
from apps.accounts.models import User
from apps.jobs.kinds import QUEUES
from apps.jobs.processes import workers
from smoltweb.commands import SmoltwebCommand
from smoltweb.refusal import Refusal

LARGEST_REQUEST = 8 * 1024**3 + 1024**2  # the largest file that is read, and the form round it
EVERY_ADDRESS = ("0.0.0.0", "::")


class Command(SmoltwebCommand):
    help = "Run the site and its workers together."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="Default: 127.0.0.1, this machine only.")
        parser.add_argument("--port", type=int, default=8000, help="Default: 8000.")

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        name = f"[{host}]" if ":" in host else host
        if host in EVERY_ADDRESS:
            self.note("Other machines must use a name or address listed in SMOLTWEB_ALLOWED_HOSTS.")
        else:
            settings.ALLOWED_HOSTS.append(name)
        try:
            server = create_server(
                get_wsgi_application(), host=host, port=port, threads=8, max_request_body_size=LARGEST_REQUEST
            )
        except (OSError, ValueError, OverflowError) as error:
            raise Refusal(
                f"Cannot listen on {name}:{port}: {error}. Choose another --host or --port."
            ) from error
        self.before_serving()
        if not User.objects.exists():
            self.note(f"Make the first account at http://{name}:{port}{first_user_path()}")
        with workers(QUEUES):
            self.stdout.write(f"smoltweb is at http://{name}:{port}/ (Ctrl-C stops it)")
            self.stdout.flush()
            server.run()

    def before_serving(self) -> None:
        """Runs once the port is held."""
