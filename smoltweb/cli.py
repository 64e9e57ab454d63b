"""The `smoltweb` command: Django's command line, with a database that is ready on first use."""

import atexit
import gc
import io
import os
import sys
from importlib.metadata import version

from django.core.management import BaseCommand, CommandError, ManagementUtility, get_commands

from smoltweb import usage
from smoltweb.compiler_caches import place_compiler_caches
from smoltweb.database import ensure_database
from smoltweb.home import prepare_home

# The project's own commands prepare the database themselves, when they need one.
DJANGO_COMMANDS_THAT_NEED_TABLES = {"changepassword", "createsuperuser", "dumpdata", "runserver", "shell"}

# Collecting garbage among the libraries' modules, which make none, is much of a command's start and end.
GC_THRESHOLD = 100_000


def _let_output_carry_any_name() -> None:
    """A file or pipe gets UTF-8 whatever the locale, and a terminal escapes for letters that it lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def _is_plain_migrate(arguments: list[str]) -> bool:
    """Django's own command takes no lock and keeps no copy. With a target or `--plan` it is left alone."""
    return [each for each in arguments if each not in ("--noinput", "--no-input")] == ["migrate"]


class _Utility(ManagementUtility):
    def fetch_command(self, subcommand: str) -> BaseCommand:
        if subcommand not in get_commands():
            sys.exit(usage.unknown_command(subcommand))
        wants_help = "--help" in self.argv or "-h" in self.argv
        needs_tables = subcommand in DJANGO_COMMANDS_THAT_NEED_TABLES or _is_plain_migrate(self.argv[1:])
        if needs_tables and not wants_help:
            try:
                ensure_database()
            except CommandError as error:
                sys.exit(str(error))
        return super().fetch_command(subcommand)


def main() -> None:
    _let_output_carry_any_name()
    match sys.argv[1:]:
        case [] | ["help" | "--help" | "-h"] | ["help", "--help" | "-h"]:
            print(usage.overview())
        case ["version" | "--version"]:
            print(version("smoltweb"))
        case ["help" | "--help" | "-h", name, *_]:
            _run([name, "--help"])
        case arguments:
            _run(arguments)


def _run(arguments: list[str]) -> None:
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "smoltweb.settings")
    place_compiler_caches(prepare_home())
    _Utility(["smoltweb", *arguments]).execute()
