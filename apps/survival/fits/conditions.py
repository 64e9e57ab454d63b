"""River conditions as variables of a fit's fish. Only those that a specification names are made."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

from apps.studies.models import ReachEvent, Study
from apps.survival.engine import FitData
from apps.survival.fits.spec_names import Names
from apps.tracks.passages.histories import Snapshot
from apps.tracks.rules.histories.conditions import (
    AT_ENTRY,
    ATU,
    DISCHARGE,
    TEMPERATURE,
    TO_LAST_DETECTION,
    Recipe,
    Series,
    in_season,
    measure,
    recipe_for,
)
from apps.tracks.rules.histories.photoperiod import PHOTOPERIOD, photoperiods
from smoltweb.common.errors import Refusal
from smoltweb.common.text import some

# A series of one of these names must not change what the name means.
BUILT_IN = {
    *("reach", "from", "to", "km", "zone", "line", "since_release", "reach_type"),
    *("river", "year", "release_group", "release_site", *ReachEvent.Kind.values),
}


@dataclass
class Conditions:
    values: dict[str, dict[str, float]] = field(default_factory=dict)  # by variable, then fish ID
    gaps: dict[str, str] = field(default_factory=dict)  # by variable, in words
    warnings: list[str] = field(default_factory=list)
    series: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)  # as FitData has them

    def added_to(self, data: FitData) -> FitData:
        if not (self.values or self.series):
            return data

        def of(fish_id: str) -> dict[str, float]:
            return {name: by_fish[fish_id] for name, by_fish in self.values.items() if fish_id in by_fish}

        return replace(
            data,
            animals=tuple(replace(each, covariates=each.covariates | of(each.name)) for each in data.animals),
            warnings=(*data.warnings, *self.warnings, *self.gaps.values()),
            series=self.series,
        )


def named_conditions(study: Study, snapshot: Snapshot, names: Names) -> Conditions:
    """A column of the fish or of the reaches keeps its name."""
    made, fish = Conditions(), [each for each in snapshot.histories.fish if not each.excluded]
    if not fish:
        return made
    taken = _taken(each.covariates for each in fish) | _taken(
        each.covariates for each in snapshot.histories.reaches
    )
    loaded, asked = _series_names(study), {*names.certain, *names.possible}
    if names.stich_discharge and DISCHARGE in loaded and DISCHARGE not in taken:
        asked.add(names.stich_discharge)
    for name in sorted(asked - taken):
        recipe = recipe_for(name, loaded)
        if recipe and recipe.series in loaded and recipe.is_at_entry:
            made.series[name] = in_season(_read_series(study, recipe.series), fish, study.zone)
        elif recipe and recipe.series in loaded:
            measured = measure(recipe, _read_series(study, recipe.series), fish, study.zone)
            if not measured.values:
                raise Refusal(measured.gaps)
            made.values[name] = measured.values
            if measured.gaps:
                made.gaps[name] = measured.gaps
            if recipe.days is None:
                made.warnings.append(_depends_on_fate(recipe))
        elif recipe and name in names.certain:
            raise Refusal(_not_loaded(recipe, loaded))
        elif name == PHOTOPERIOD:
            made.values[name] = photoperiods(fish, snapshot.fieldwork, study.zone)
    return made


def available_conditions(study: Study) -> list[tuple[str, str]]:
    """The names that a formula can use, each with its meaning. `_7d` stands for any number of days."""
    loaded, offered = _series_names(study), []
    for series in loaded:
        words = series.replace("_", " ")
        offered += [
            (series + AT_ENTRY, f"{words.capitalize()} on the day of passage"),
            (series, f"{words.capitalize()} on the day of release"),
            (f"{series}_7d", f"Mean {words} over 7 days from release, or any other number"),
            (
                series + TO_LAST_DETECTION,
                f"Mean {words} to the last detection; it depends on the fish's fate",
            ),
        ]
    if TEMPERATURE in loaded and ATU not in loaded:
        offered.append((ATU, "Accumulated thermal units, from 1 January to release"))
    placed = (
        each.exclude(latitude=None).exclude(longitude=None).exclude(latitude=0, longitude=0)
        for each in (study.places.all(), study.stations.exclude(line=None))
    )
    if PHOTOPERIOD not in loaded and any(each.exists() for each in placed):
        offered.append((PHOTOPERIOD, "Hours of daylight on the day of release"))
    taken = _taken(
        each for rows in (study.fish, study.reaches) for each in rows.values_list("covariates", flat=True)
    )
    return [(name, words) for name, words in offered if name not in taken]


def _taken(records: Iterable[dict]) -> set[str]:
    return BUILT_IN | {name for each in records for name, value in each.items() if value not in (None, "")}


def _series_names(study: Study) -> list[str]:
    return sorted(study.conditions.order_by().values_list("series", flat=True).distinct())


def _read_series(study: Study, name: str) -> Series:
    series: dict[str | None, dict[date, float]] = defaultdict(dict)
    for river, day, value in study.conditions.filter(series=name).values_list("river__name", "date", "value"):
        series[river][day] = value
    return series


def _not_loaded(recipe: Recipe, loaded: list[str]) -> str:
    others = f" It has: {some(loaded)}." if loaded else ""
    usgs = ", or a USGS daily-values file" if recipe.series in (DISCHARGE, TEMPERATURE) else ""
    return (
        f'"{recipe.name}" needs the daily series {recipe.series}, which the study does not have.{others} '
        f"Load an environment sheet with the columns date and {recipe.series}{usgs}."
    )


def _depends_on_fate(recipe: Recipe) -> str:
    return (
        f"{recipe.name} depends on each fish's fate: one that survives, or is heard, is averaged over more "
        f"days. Where {recipe.series} rises or falls through the season, that can make an effect from "
        f"nothing. Check it against a fixed window, such as {recipe.series}_7d."
    )
