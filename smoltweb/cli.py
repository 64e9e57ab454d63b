"""The `smoltweb` command: Django's command line, with a database that is ready on first use."""

import atexit
import gc
import os
import sys

import django
from django.core.management import CommandError, execute_from_command_line

from smoltweb.database import ensure_database

# The project's own commands prepare the database themselves, when they need one.
DJANGO_COMMANDS_THAT_NEED_TABLES = {"changepassword", "createsuperuser", "dumpdata", "runserver", "shell"}

# Collecting garbage among the libraries' modules, which make none, is much of a command's start and end.
GC_THRESHOLD = 100_000


def main() -> None:
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "smoltweb.settings")
    if DJANGO_COMMANDS_THAT_NEED_TABLES.intersection(sys.argv[1:2]):
        django.setup()
        try:
            ensure_database()
        except CommandError as error:
            sys.exit(str(error))
    execute_from_command_line(["smoltweb", *sys.argv[1:]])
