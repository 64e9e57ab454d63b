from django.apps import AppConfig

from apps.jobs import kinds


class SurvivalConfig(AppConfig):
    name = "apps.survival"

    def ready(self) -> None:
        kinds.register("fit", queue="fits", handler="apps.survival.fits.running.run_fit")
        kinds.add_chore(queue="fits", handler="apps.survival.season.refitting.refit_due_studies")
