from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import DatabaseError

from apps.backup.dumps import holds_data
from apps.backup.stored_files import stored_files
from apps.backup.verifying import database_problems, file_problems
from apps.jobs.foreground import progress_bar
from apps.studies.models import Study
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal


class Command(SmoltwebCommand):
    help = "It exits with 1 if any is missing or damaged."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        problems = database_problems()
        try:
            studies, files = Study.objects.count(), list(stored_files().values())
        except DatabaseError as error:
            raise Refusal(f"The database cannot be read: {error}. Restore a backup.") from error
        with progress_bar() as watcher:
            problems += file_problems(files, watcher)
        if options["json"]:
            self.write_json({"studies": studies, "files": len(files), "problems": problems})
        elif not problems and not holds_data():  # as with the wrong settings, or a database that was lost
            self.stdout.write(
                f"This site, with the data folder {settings.SMOLTWEB_HOME}, has no user and no study. "
                "If it should have, check SMOLTWEB_HOME and DATABASE_URL, or restore a backup."
            )
        else:
            self.stdout.write(
                "\n".join(problems) or f"Studies: {studies:,}. Files: {len(files):,}. All whole."
            )
        if problems:
            raise Refusal(
                "Copy each file back from a backup's `files` folder. For the database, restore one."
            )
