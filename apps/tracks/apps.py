from django.apps import AppConfig

from apps.ingest import effects


class TracksConfig(AppConfig):
    name = "apps.tracks"

    def ready(self) -> None:
        effects.register("apps.tracks.passages.effects.comparable_histories")
