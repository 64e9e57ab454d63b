from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock


def ensure_database() -> None:
    """Create the tables, or bring them up to this release."""
    # Web, workers and commands may all start at once.
    with FileLock(settings.SMOLTWEB_HOME / "migrate.lock"):
        try:
            executor = MigrationExecutor(connection)
        except OperationalError as error:
            raise CommandError(
                f"The database cannot be opened: {error}\nCheck DATABASE_URL and SMOLTWEB_HOME."
            ) from error
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", interactive=False, verbosity=0)
