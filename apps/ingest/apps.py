from django.apps import AppConfig

from apps.jobs import kinds


class IngestConfig(AppConfig):
    name = "apps.ingest"
    verbose_name = "Files"

    def ready(self) -> None:
        kinds.register("upload", queue="uploads", handler="apps.ingest.uploads.run_upload")
