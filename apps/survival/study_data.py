"""A study's capture histories as the engine takes them."""

from datetime import datetime

from django.core.cache import cache

from apps.studies.models import Study
from apps.survival.engine.data import HEARD, MISSED, SILENT, Animal, FitData
from apps.tracks.histories import study_histories
from apps.tracks.rules.records import FishHistory, StudyHistories

SECONDS_A_DAY = 86400


def fit_data(histories: StudyHistories) -> FitData:
    # In an order that does not depend on the order of loading, so that neither do the draws.
    fish = sorted((each for each in histories.fish if not each.excluded), key=lambda each: each.fish_id)
    order = {line: place for place, line in enumerate(histories.lines)}
    return FitData(
        lines=histories.lines,
        reaches=tuple(
            sorted(
                histories.reaches, key=lambda each: (order[each.end], order.get(each.start, -1), each.start)
            )
        ),
        animals=tuple(_animal(each, histories.lines) for each in fish),
        warnings=histories.warnings,
    )


def _animal(fish: FishHistory, lines: tuple[str, ...]) -> Animal:
    def days(times: dict[str, datetime]) -> dict[str, float]:
        return {
            line: round((time - fish.release_time).total_seconds() / SECONDS_A_DAY, 6)
            for line, time in times.items()
        }

    silent = {*fish.not_listening, *fish.set_aside}
    return Animal(
        name=fish.fish_id,
        release_site=fish.release_site,
        history="".join(
            SILENT if line in silent else HEARD if line in fish.heard else MISSED for line in lines
        ),
        covariates=dict(fish.covariates),
        arrivals=days(fish.arrivals),
        departures=days(fish.departures),
        pending=tuple(line for line in fish.pending if line not in silent),
    )


def present_digest(study: Study) -> str | None:
    key = f"fit-data-digest:{study.pk}:{study.revision}"
    return cache.get_or_set(key, lambda: fit_data(study_histories(study)).digest(), timeout=None)
