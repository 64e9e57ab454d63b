from django.apps import AppConfig

from apps.jobs import kinds


class ReportsConfig(AppConfig):
    name = "apps.reports"

    def ready(self) -> None:
        kinds.register("export", queue="uploads", handler="apps.reports.archive.transfers.run_export")
        kinds.register("restore", queue="uploads", handler="apps.reports.archive.transfers.run_restore")
