"""The model that a study follows through a season."""

from django.db.models import QuerySet

from apps.accounts.models import User
from apps.studies.models import Study
from apps.survival.models import Fit, Season
from smoltweb.common.errors import Refusal


def choose_model(fit: Fit, user: User) -> Season:
    """Uploads since the fit was asked for count as new."""
    if fit.histories_id:
        raise Refusal(f"{fit} is of uploaded histories, which downloads do not change. Choose another fit.")
    if fit.converged is None:
        raise Refusal(f"{fit} has no result. Choose a fit that has finished.")
    chosen = {
        "name": str(fit),
        "spec": fit.spec,
        "chosen_by": user,
        "answered": fit.job.created,
        "problem": "",
    }
    return Season.objects.update_or_create(study=fit.study, defaults=chosen)[0]


def season_of(study: Study) -> Season | None:
    return Season.objects.filter(study=study).first()


def fits_of(season: Season) -> QuerySet[Fit]:
    """Every fit of the chosen model, whoever asked for it, latest first."""
    return Fit.objects.filter(study=season.study_id, histories=None, spec=season.spec).select_related("job")


def current_fit(study: Study) -> Fit | None:
    """The latest finished fit of the chosen model; with none chosen, of the study's own histories."""
    finished = study.fits.filter(histories=None).exclude(converged=None).select_related("job")
    season = season_of(study)
    return (season and finished.filter(spec=season.spec).first()) or finished.first()
