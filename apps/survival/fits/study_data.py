"""A study's capture histories as the engine takes them."""

from collections import Counter
from dataclasses import asdict, replace
from datetime import UTC, datetime, tzinfo
from typing import Any

from django.core.cache import cache
from django.core.exceptions import ValidationError

from apps.studies.models import Study
from apps.survival.engine import (
    CUT,
    HEARD,
    MISSED,
    SETTINGS,
    SILENT,
    Animal,
    FitData,
    MissingValues,
    Screened,
    SpecError,
    Spell,
    TagTest,
    check_spec,
    digest_of,
    parse_spec,
)
from apps.survival.fits.conditions import named_conditions
from apps.survival.fits.spec_names import Names, names_in
from apps.tracks.models import Screening
from apps.tracks.passages.histories import Snapshot, study_snapshot
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, ReachRecord, StudyHistories
from apps.tracks.rules.tracks import Flag, Status, Track
from apps.tracks.rules.travel_times import DEPARTURE, with_onward_departures
from smoltweb.common.errors import Refusal
from smoltweb.common.times import to_microseconds
from smoltweb.queries.sharing import shared
from smoltweb.queries.snapshots import one_moment

SECONDS_A_DAY = 86400


def screened_data(study: Study, spec: Any) -> tuple[FitData, int]:
    """The data that this specification asks for, and the revision at which they stood."""
    missing = parse_spec(spec).missing
    data, revision, gaps = _read(study, spec, names_in(spec))
    if gaps and missing == "refuse":
        _refuse_gaps(data, spec, gaps)
    return data, revision


@one_moment()
def _read(study: Study, spec: Any, names: Names) -> tuple[FitData, int, dict[str, str]]:
    study.refresh_from_db()  # its time zone dates the river's conditions
    return _gather(study, spec, names)


def _gather(study: Study, spec: Any, names: Names) -> tuple[FitData, int, dict[str, str]]:
    asked = parse_spec(spec)
    eaten = asked.eaten or CUT
    snapshot = study_snapshot(study, asked.screening, cut_eaten=eaten == CUT)
    histories = snapshot.histories
    if _is_timed_from_departure(spec):
        histories = with_onward_departures(histories, snapshot.tracks)
    conditions = named_conditions(study, snapshot, names)
    data = replace(
        conditions.added_to(fit_data(histories, study.zone)),
        screening=_screened(snapshot, eaten),
        tag_tests=_tag_tests(study),
    )
    return data, snapshot.revision, conditions.gaps


def _tag_tests(study: Study) -> tuple[TagTest, ...]:
    """Sorted, so that the order of loading changes no digest."""
    return tuple(sorted(TagTest(*row) for row in study.test_tags.values_list(*TagTest._fields)))


def _refuse_gaps(data: FitData, spec: Any, gaps: dict[str, str]) -> None:
    """Only the engine knows whether the model needs those fish's values, and only this which days lack."""
    try:
        check_spec(data, spec)
    except MissingValues as refusal:
        if refusal.variable in gaps:
            raise Refusal(f"{refusal} {gaps[refusal.variable]}") from refusal
        raise


def _is_timed_from_departure(spec: dict[str, Any]) -> bool:
    preset = SETTINGS.get(spec.get("preset") or "", {})
    return (spec.get("travel_time") or preset.get("travel_time")) == DEPARTURE


def check_thresholds(study: Study, spec: Any) -> None:
    """A specification's thresholds have the limits of a study's."""
    settings = Screening.of(study)
    for name, value in (parse_spec(spec).screening or {}).items():
        setattr(settings, name, value)
    try:
        settings.clean_fields()
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise SpecError(f"screening.{name}", messages[0][0].lower() + messages[0][1:]) from error
    if settings.seymour_low_percentile >= settings.seymour_high_percentile:
        raise SpecError("screening", "put seymour_low_percentile below seymour_high_percentile.")


def _screened(snapshot: Snapshot, eaten: str) -> Screened:
    histories, thresholds = snapshot.histories, asdict(snapshot.thresholds)
    fitted = [(fish, snapshot.tracks[fish.fish_id]) for fish in histories.fish if not fish.excluded]
    if not _first_routes(histories.reaches):
        del thresholds["two_branches"]
    statuses = Counter(
        visit.status for _, track in fitted for visit in track.visits if not track.is_cut_before(visit)
    )
    prey = [(fish, track) for fish, track in fitted if Flag.EATEN in track.flags]
    network = Network(snapshot.fieldwork.lines, snapshot.fieldwork.reaches)
    carried = {fish.fish_id: _carried_to(fish, track, network) for fish, track in prey if eaten != CUT}
    return Screened(
        rule=str(thresholds.pop("rule")),
        thresholds=thresholds,
        eaten=eaten,
        held_visits=statuses[Status.HELD],
        rejected_visits=statuses[Status.REJECTED],
        eaten_fish=len(prey),
        excluded_fish=sum(fish.excluded and Flag.PREDATOR not in fish.flags for fish in histories.fish),
        in_predators={fish_id: lines for fish_id, lines in carried.items() if lines},
    )


def _carried_to(fish: FishHistory, track: Track, network: Network) -> list[str]:
    """The lines that heard it once it was eaten, less any that it had reached or passed alive."""
    eaten_us = track.eaten.time_us if track.eaten else 0
    alive = {line for line, time in fish.arrivals.items() if to_microseconds(time) < eaten_us}
    return [
        line
        for line in fish.heard
        if line not in fish.set_aside and alive.isdisjoint((line, *network.below(line)))
    ]


def fit_data(histories: StudyHistories, zone: tzinfo = UTC) -> FitData:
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
        animals=tuple(_animal(each, histories.lines, zone) for each in fish),
        warnings=histories.warnings,
        references=_first_routes(histories.reaches),
        listening={
            line: tuple(Spell(_day(each.start), _day(each.end), each.stations) for each in spells)
            for line, spells in histories.listening.items()
        },
        awaited={line: _day(time) for line, time in histories.awaited.items()},
        zone=str(zone),
    )


def _day(time: datetime) -> float:
    return round(time.timestamp() / SECONDS_A_DAY, 6)


def _first_routes(reaches: tuple[ReachRecord, ...]) -> dict[str, str]:
    leaving = Counter(reach.start for reach in reaches)
    return {reach.start: reach.end for reach in reversed(reaches) if leaving[reach.start] > 1}


def _animal(fish: FishHistory, lines: tuple[str, ...], zone: tzinfo) -> Animal:
    def days(times: dict[str, datetime]) -> dict[str, float]:
        return {
            line: round((time - fish.release_time).total_seconds() / SECONDS_A_DAY, 6)
            for line, time in times.items()
        }

    silent = {*fish.not_listening, *fish.set_aside, *fish.censored}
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
        released=fish.release_time.astimezone(zone).date().isoformat(),
        release_time=_day(fish.release_time),
        removed=fish.removed,
        tag_age=round(fish.tag_age, 6),
        rated_life=fish.rated_life and round(fish.rated_life, 6),
    )


def _choices(spec: dict[str, Any]) -> dict[str, Any]:
    choices = {key: spec[key] for key in ("screening", "eaten") if spec.get(key) is not None}
    if _is_timed_from_departure(spec):
        choices["travel_time"] = DEPARTURE
    return choices


def present_data(study: Study, spec: dict[str, Any]) -> FitData:
    """The data that the same specification would be given now, even if it could not be fitted to them."""
    return _read(study, _choices(spec), names_in(spec))[0]


def present_digests(study: Study, spec: dict[str, Any]) -> tuple[str, ...]:
    """It needs no one moment: a change while it reads raises the revision, and so retires this answer."""
    choices, names = _choices(spec), names_in(spec)
    question = f"fit-data-digests:{study.pk}:{digest_of([choices, names])}"
    key = f"{question}:{study.revision}"

    def work_out() -> tuple[str, ...]:
        try:
            digests = _gather(study, choices, names)[0].digests()
        except Refusal:  # a series or a position that it used has gone
            digests = ()
        cache.set(key, digests, timeout=None)
        return digests

    known = cache.get(key)
    return shared(question, study.revision, work_out) if known is None else known
