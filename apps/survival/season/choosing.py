"""The model that a study follows through a season, and the fit that is therefore the study's answer."""

from dataclasses import asdict, replace
from typing import Any

from django.db.models import QuerySet

from apps.accounts.models import User
from apps.studies.models import Study
from apps.survival import engine  # its names load when they are used, and an idle worker uses none
from apps.survival.models import Fit, Season
from apps.tracks.models import Screening
from smoltweb.common.errors import Refusal

DEFAULT_MODELS: list[dict[str, Any]] = [{}, {"method": "ml"}]
# These say how a model is fitted, or what else is asked of it.
BESIDE_THE_MODEL = (
    *("seed", "chains", "draws", "target_accept", "questions", "inclusion", "odds_ratios"),
    *("goodness_of_fit", "simulations", "bootstrap", "intervals"),
)


def choose_model(fit: Fit, user: User | None) -> Season:
    if fit.histories_id:
        raise Refusal(f"{fit} is of uploaded histories, which downloads do not change. Choose another fit.")
    if fit.converged is None:
        raise Refusal(f"{fit} has no result. Choose a fit that has finished.")
    return follow(fit, user)


def follow(fit: Fit, user: User | None) -> Season:
    """Uploads since the fit was asked for count as new."""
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


def meaning(spec: dict[str, Any], study: Study) -> object:
    """Equal for two specifications of one model, however each is written."""
    given = {key: value for key, value in spec.items() if value is not None and key not in BESIDE_THE_MODEL}
    try:
        parsed = engine.parse_spec(engine.SETTINGS.get(given.get("preset", ""), {}) | given)
    except Refusal:  # an earlier release took it
        return given
    own = asdict(Screening.of(study).thresholds) if parsed.screening else {}
    screening = {key: value for key, value in (parsed.screening or {}).items() if value != own[key]}
    sides = {side: said for side, blocks in parsed.blocks.items() if (said := _side(blocks))}
    return sides, replace(parsed, blocks={}, screening=screening, eaten=parsed.eaten or engine.CUT)


def _side(blocks: "tuple[engine.Block, ...]") -> list[object]:
    """Empty for the default. A fixed value holds wherever it stands among the formulas."""
    return [
        (
            {name: set(levels) for name, levels in block.where.items()},
            block.elsewhere,
            block.formula and {term.key for term in block.formula.terms},
            block.fixed,
            block.priors,
        )
        for block in sorted(blocks, key=lambda block: block.fixed is not None)
        if len(blocks) > 1 or block != engine.Block(block.place)
    ]


def fits_of(study: Study, season: Season | None) -> QuerySet[Fit]:
    """Every fit of the chosen model, or with none chosen of the default model, latest first."""
    wanted = [meaning(spec, study) for spec in ([season.spec] if season else DEFAULT_MODELS)]
    specs = study.fits.filter(histories=None).values_list("pk", "spec")
    own = [pk for pk, spec in specs if meaning(spec, study) in wanted]
    return study.fits.filter(pk__in=own).select_related("job")


def is_followed(fit: Fit) -> bool:
    season = season_of(fit.study)
    return season is not None and meaning(season.spec, fit.study) == meaning(fit.spec, fit.study)


def current_fit(study: Study) -> Fit | None:
    """The study's answer: the latest of those fits that converged."""
    return fits_of(study, season_of(study)).filter(converged=True).first()


def why_no_answer(study: Study) -> str:
    """For a study with no current fit, with the way to one."""
    season = season_of(study)
    if not season and not study.fits.filter(histories=None).exclude(converged=None).exists():
        return "No model has been fitted to these histories yet."
    model = f"the chosen model, “{season}”," if season else "the default model"
    if latest := fits_of(study, season).filter(converged=False).first():
        return (
            f"No fit of {model} has converged. The page of fit {latest.pk} says what to try; or press "
            "“Follow this model” on a fit that did converge."
        )
    if season:
        return f"No fit of {model} has finished yet."
    return (
        "The default model has not been fitted, and no other is chosen. Fit it, or press “Follow this model” "
        "on the fit that is to be the study’s answer."
    )
