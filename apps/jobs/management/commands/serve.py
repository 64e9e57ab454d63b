import signal
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server

from apps.accounts.links import first_user_path
from apps.accounts.models import User
from apps.jobs.kinds import QUEUES
from apps.jobs.workers.processes import workers
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal
from smoltweb.web.proxy import at_public_address, proxy_options
from smoltweb.web.server import WAITRESS_OPTIONS, prepare_for_readers, survive_full_disk

LARGEST_REQUEST = 8 * 1024**3 + 1024**2  # the largest file that is read, and the form round it
EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}  # and the one by which this machine opens the site


class Command(SmoltwebCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--host",
            default="127.0.0.1",
            help="The address to listen on. Default: 127.0.0.1, this machine only.",
        )
        parser.add_argument("--port", type=int, default=8000, help="The port to listen on. Default: 8000.")
        parser.add_argument(
            "--no-workers", action="store_true", help="Leave uploads and fits to `smoltweb worker`."
        )

    def handle(self, *args: Any, host: str, port: int, no_workers: bool, **options: Any) -> None:
        name = f"[{host}]" if ":" in host else host
        if host not in EVERY_ADDRESS:
            settings.ALLOWED_HOSTS.append(name)
        elif not settings.SMOLTWEB_URL:
            self.note("Other machines must use a name or address listed in SMOLTWEB_ALLOWED_HOSTS.")
        try:
            server = create_server(
                at_public_address(get_wsgi_application()),
                host=host,
                port=port,
                max_request_body_size=LARGEST_REQUEST,
                **WAITRESS_OPTIONS,
                **proxy_options(),
            )
        except (OSError, ValueError, OverflowError) as error:
            raise Refusal(
                f"Cannot listen on {name}:{port}: {error}. Choose another --host or --port."
            ) from error
        survive_full_disk(server)
        prepare_for_readers()
        self.before_serving()
        address = settings.SMOLTWEB_URL or f"http://{EVERY_ADDRESS.get(host, name)}:{port}"
        if not User.objects.exists():
            self.note(f"Make the first account at {address}{first_user_path()}")
        with _until_stopped() if no_workers else workers(QUEUES):
            self.stdout.write(f"smoltweb is at {address}/ (Ctrl-C stops it)")
            self.stdout.flush()
            server.run()

    def before_serving(self) -> None:
        """Runs once the port is held."""


def _until_stopped() -> suppress:
    """SIGTERM ends the block as Ctrl-C does, with status 0."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return suppress(KeyboardInterrupt)
