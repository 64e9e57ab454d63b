"""What all of the project's commands share."""

import json
import sys
import textwrap
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError, CommandParser

from smoltweb import usage
from smoltweb.common.errors import Refusal
from smoltweb.database import ensure_database
from smoltweb.storage.faults import storage_fault


def add_study(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="Its short name, as `smoltweb studies` lists it.")


class SmoltwebCommand(BaseCommand):
    """Results go to standard output and all else to standard error. A refusal is a message and exit 1.

    Its summary and example are in `smoltweb.usage`, and `help` is whatever more there is to say.
    """

    requires_system_checks: list[str] = []
    # Django's options still work, but are left out of --help.
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(
            prog_name,
            subcommand,
            epilog=f"example:\n  {usage.example(subcommand)}",
            formatter_class=RawDescriptionHelpFormatter,
            **kwargs,
        )
        description = f"{usage.COMMANDS[subcommand].summary} {self.help}"
        parser.description = textwrap.fill(description, 78, break_on_hyphens=False)
        return parser

    def needs_database(self, options: dict[str, Any]) -> bool:
        return True

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_database(options):
                ensure_database()
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal
        except ValidationError as error:
            raise CommandError("\n".join(error.messages)) from error
        except Exception as error:
            if not (fault := storage_fault(error)):
                raise
            # A command's own message may already say where.
            raise CommandError(f"{error}\n{fault}" if isinstance(error, CommandError) else fault) from error

    def run_from_argv(self, argv: list[str]) -> None:
        try:
            super().run_from_argv(argv)
        except KeyboardInterrupt:
            sys.exit(130)
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            sys.exit(141)

    def note(self, message: str) -> None:
        self.stderr.write(message, style_func=str)

    def write_json(self, value: Any) -> None:
        self.stdout.write(json.dumps(value, indent=1, allow_nan=False))
