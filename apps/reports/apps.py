from django.apps import AppConfig

from apps.jobs import kinds


class ReportsConfig(AppConfig):
    name = "apps.reports"

    def ready(self) -> None:
        kinds.register("export", queue="uploads", handler="apps.reports.archive.transfers.run_export")
        kinds.register("restore", queue="uploads", handler="apps.reports.archive.transfers.run_restore")
        for queue in kinds.QUEUES:  # each machine has temporary folders of its own
            kinds.add_chore(queue=queue, handler="apps.reports.leftovers.tidy_when_due")
