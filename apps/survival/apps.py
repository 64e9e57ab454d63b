from django.apps import AppConfig

from apps.jobs import kinds


class SurvivalConfig(AppConfig):
    name = "apps.survival"

    def ready(self) -> None:
        kinds.register("fit", queue="fits", handler="apps.survival.running.run_fit")
