"""Fit one specification several ways, to data of one revision. Pages, API, command and demo come here."""

from typing import Any

from django.db import transaction

from apps.accounts.models import User
from apps.jobs.queueing import enqueue
from apps.studies.models import Study
from apps.survival.engine import AS_HEARD, CUT, FitData, check_spec
from apps.survival.fits.creating import require_room_for_fits, store_fit
from apps.survival.fits.study_data import check_thresholds, screened_data
from apps.survival.models import Across, Fit, FitSet
from apps.tracks.rules.screening.rules import RULES
from smoltweb.common.errors import Refusal
from smoltweb.queries.snapshots import one_moment

ADJUSTED = "adjusted"  # a way that needs no fit of its own
LABELS = {
    AS_HEARD: "As heard",
    ADJUSTED: "Adjusted",
    CUT: "Histories cut",
    **{name: rule.label for name, rule in RULES.items()},
}

Specs = dict[str, dict[str, Any]]


def start_fit_set(
    study: Study, across: str, spec: Any = None, user: User | None = None, name: str = ""
) -> FitSet:
    require_room_for_fits(user)
    fit_set = create_fit_set(study, across, {} if spec is None else spec, user, name)
    for fit in fit_set.fits:
        enqueue(fit.job)
    return fit_set


def create_fit_set(study: Study, across: str, spec: Any, user: User | None = None, name: str = "") -> FitSet:
    """All of its fits are made, or none. Ways that give the very same data share a fit."""
    check_thresholds(study, spec)
    specs = _specs(Across(across), spec)
    frozen, revision = _frozen(study, specs)
    for way, data in frozen.items():
        try:
            check_spec(data, specs[way])
        except Refusal as refusal:
            if way == next(iter(specs)):  # most likely the specification's own fault
                raise
            raise Refusal(f"{LABELS[way]}: {refusal}") from refusal
    digests = {way: data.digest() for way, data in frozen.items()}
    with transaction.atomic():
        require_room_for_fits(user, len(set(digests.values())))
        fit_set = FitSet.objects.create(
            study=study, across=across, name=name, created_by=user, spec=spec, revision=revision
        )
        fits: dict[str, Fit] = {}
        for way, data in frozen.items():
            if (digest := digests[way]) not in fits:
                title = f"{str(fit_set)[:170]}: {LABELS[way]}"
                fits[digest] = store_fit(study, specs[way], data, revision, created_by=user, name=title)
            assert data.screening
            fit_set.members.create(
                way=way, fit=fits[digest], spec=specs[way], screening=data.screening.summary()
            )
    return fit_set


def _specs(across: Across, spec: dict[str, Any]) -> Specs:
    if across == Across.PREDATION:
        return {eaten: spec | {"eaten": eaten} for eaten in (AS_HEARD, CUT)}
    thresholds = spec["screening"] if isinstance(spec.get("screening"), dict) else {}
    return {name: spec | {"screening": thresholds | {"rule": name}} for name in RULES}


@one_moment()
def _frozen(study: Study, specs: Specs) -> tuple[dict[str, FitData], int]:
    """Only inside a caller's own transaction can a writer get in between the readings."""
    read = {way: screened_data(study, spec) for way, spec in specs.items()}
    if len({revision for _, revision in read.values()}) > 1:
        with transaction.atomic():
            study.hold()
            read = {way: screened_data(study, spec) for way, spec in specs.items()}
    return {way: data for way, (data, _) in read.items()}, max(revision for _, revision in read.values())
