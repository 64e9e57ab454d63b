"""Release batches: the fish that were let go at one site on one day, and so met the same river."""

from collections import Counter, defaultdict

from apps.survival.engine.design.data import Animal, FitData
from apps.survival.engine.spec.values import as_text

BATCH = "release_batch"
SEVERAL_FISH = 5
LEAST_CONTRASTS = 2  # between batches of one site and year: with fewer, their spread would be only its prior
# Each batch has rows of its own in the likelihood, so past these limits neighbouring days are joined.
MOST_BATCHES, KEPT_IN_A_SEASON = 150, 8

Season = tuple[str, ...]  # a release site, a river and a year


def batches_of(data: FitData, however_few: bool = False) -> list[str] | None:
    """Each animal's batch, if there are several of several fish. A day with few fish joins the next."""
    seasons: dict[Season, Counter[str]] = defaultdict(Counter)
    keys = [(_season(animal), _day(animal, data)) for animal in data.animals]
    for (season, day), animal in zip(keys, data.animals, strict=True):
        seasons[season][day] += animal.freq
    large = [sum(fish >= SEVERAL_FISH for fish in days.values()) for days in seasons.values()]
    if not however_few and sum(max(count - 1, 0) for count in large) < LEAST_CONTRASTS:
        return None
    most = max(MOST_BATCHES // len(seasons), KEPT_IN_A_SEASON)
    names = {
        (season, day): ", ".join(
            filter(None, [*season, run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}"])
        )
        for season, days in seasons.items()
        for run in _joined(days, most)
        for day in run
    }
    return [names[key] for key in keys]


def _season(animal: Animal) -> Season:
    return animal.release_site, *(as_text(animal.covariates.get(name, "")) for name in ("river", "year"))


def _day(animal: Animal, data: FitData) -> str:
    """Ready-made histories have no dates, so their release groups stand in."""
    return as_text(animal.covariates.get("release_group", "")) if data.ready_made else animal.released


def _joined(days: Counter[str], most: int) -> list[list[str]]:
    least = max(SEVERAL_FISH, days.total() / most if len(days) > most else 0)
    runs: list[list[str]] = [[]]
    fish = 0
    for day in sorted(days):
        if fish >= least:
            runs.append([])
            fish = 0
        runs[-1].append(day)
        fish += days[day]
    if fish < SEVERAL_FISH and len(runs) > 1:
        runs[-2:] = [runs[-2] + runs[-1]]
    return runs
