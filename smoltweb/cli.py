"""The `smoltweb` command: Django's command line, with a database that is ready on first use."""

import atexit
import gc
import io
import os
import sys

import django
from django.core.management import CommandError, execute_from_command_line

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


def main() -> None:
    _let_output_carry_any_name()
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "smoltweb.settings")
    place_compiler_caches(prepare_home())
    if DJANGO_COMMANDS_THAT_NEED_TABLES.intersection(sys.argv[1:2]) or _is_plain_migrate(sys.argv[1:]):
        django.setup()
        try:
            ensure_database()
        except CommandError as error:
            sys.exit(str(error))
    execute_from_command_line(["smoltweb", *sys.argv[1:]])
