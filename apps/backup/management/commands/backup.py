from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import DatabaseError

from apps.backup.making import back_up
from apps.jobs.foreground import progress_bar
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal


class Command(SmoltwebCommand):
    help = "It makes a new dated folder, and prints its path."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", metavar="FOLDER", type=Path, help="Where the dated folders are kept.")

    def needs_database(self, options: dict[str, Any]) -> bool:
        return False  # a backup changes nothing, so it must not upgrade the database

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        try:
            with progress_bar() as watcher:
                backup = back_up(folder, watcher)
        except DatabaseError as error:
            raise Refusal(f"No backup was made, because the database cannot be read: {error}") from error
        self.stdout.write(str(backup.folder))
        if backup.damage:
            remedy = "It was copied as it is. Keep the earlier backups, and restore one that `verify` passes."
            raise Refusal("\n".join([*backup.problems, *backup.damage, remedy]))
        if backup.problems:
            remedy = "The backup has all else. Copy these files back from an earlier one, and back up again."
            raise Refusal("\n".join([*backup.problems, remedy]))
