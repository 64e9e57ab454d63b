from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import DatabaseError

from apps.backup.restoring import restore_backup
from apps.jobs.foreground import progress_bar
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal


class Command(SmoltwebCommand):
    help = "The site must have no user and no study. Stop it first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", metavar="BACKUP", type=Path, help="A dated folder that `backup` made.")
        parser.add_argument(
            "--skip-damaged-files",
            action="store_true",
            help="Go on without uploads or draws that are damaged.",
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        return False  # the backup brings its own tables

    def handle(self, *args: Any, folder: Path, skip_damaged_files: bool, **options: Any) -> None:
        try:
            with progress_bar() as watcher:
                count = restore_backup(folder, watcher, skip_damaged_files)
        except DatabaseError as error:
            raise Refusal(
                f"The database cannot be opened: {error}\nCheck DATABASE_URL and SMOLTWEB_HOME."
            ) from error
        self.stdout.write(f"Restored the database and {count:,} files. Check them with `smoltweb verify`.")
