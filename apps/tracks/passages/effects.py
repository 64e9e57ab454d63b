"""Histories in the form in which a change is tried against them before it is saved."""

from collections import defaultdict

from apps.ingest.effects import History, Line
from apps.studies.models import Study
from apps.tracks.passages.histories import screened_on_trial
from apps.tracks.rules.histories.capture import fish_histories

COHORT = ("river", "year", "species")


def comparable_histories(study: Study) -> dict[int, History]:
    if not study.fish.exists():
        return {}
    screened = screened_on_trial(study)
    stations = defaultdict(set)
    for line, station in study.stations.values_list("line", "pk"):
        stations[line].add(station)
    places = {
        name: Line(key, frozenset(stations[key])) for name, key in study.places.values_list("name", "pk")
    }
    fish = screened.unscreened.fish
    return {
        key: History(
            tuple(places[line] for line in each.heard),
            (places[each.release_site].key, *map(each.covariates.get, COHORT), each.removed, each.excluded),
        )
        for key, each in zip(fish, fish_histories(fish.values(), screened.fieldwork), strict=True)
    }
