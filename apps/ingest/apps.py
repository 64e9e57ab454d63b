from importlib import import_module

from django.apps import AppConfig

from apps.jobs import kinds


class IngestConfig(AppConfig):
    name = "apps.ingest"
    verbose_name = "Files"

    def ready(self) -> None:
        import_module("apps.ingest.models.undos")
        kinds.register("undo", queue="uploads", handler="apps.ingest.undo.running.run_undo")
        kinds.register("upload", queue="uploads", handler="apps.ingest.uploads.running.run_upload")
