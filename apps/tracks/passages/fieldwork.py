"""Read a study's records into the plain values that the rules take."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from apps.ingest.detections.downloads import Evidence
from apps.ingest.detections.matching import Matcher
from apps.studies.fates import fate_spelt
from apps.studies.models import Study
from apps.studies.models.carriers import days_left
from apps.studies.models.labels import fish_labels, labels_of, release_year
from apps.tracks.rules.fieldwork import DeploymentRecord, Exclusion, Fieldwork, FishRecord, OutageRecord
from apps.tracks.rules.records import Covariates, EventRecord, ReachRecord
from apps.tracks.rules.tracks import DecisionRecord, Verdict
from smoltweb.common.times import from_microseconds, to_microseconds

# Each covariate that the product defines, and where a fish keeps it.
FISH_COVARIATES = {
    "river": "release_group__river__name",
    "release_group": "release_group__name",
    "release_site": "release_group__release_site__name",
    "species": "species",
    "origin": "origin",
    "tag_model": "tag__model",
    "tag_lot": "tag_lot",
    "fork_length_mm": "fork_length_mm",
    "mass_g": "mass_g",
}


def read_fieldwork(study: Study, fish: dict[int, FishRecord], evidence: Mapping[int, Evidence]) -> Fieldwork:
    """The records and how far the downloads reach, with nothing of the fish that were heard."""
    return Fieldwork(
        lines=list(study.places.filter(is_line=True).order_by("pk").values_list("name", flat=True)),
        reaches=read_reaches(study),
        fish=list(fish.values()),
        deployments=_deployments(study, evidence),
        outages=[OutageRecord(*row) for row in study.outages.values_list("receiver__serial", "start", "end")],
        rulings=set(study.silent_lines.values_list("line__name", "year", "river__name")),
        positions=read_positions(study),
    )


def read_decisions(study: Study) -> dict[str, list[DecisionRecord]]:
    decisions = defaultdict(list)
    columns = ["fish", "pk", "verdict", "reason", "author__username", "line__name", "start", "end"]
    for fish, key, verdict, reason, author, line, start, end in study.decisions.values_list(*columns):
        times = (time and to_microseconds(time) for time in (start, end))
        decisions[fish].append(DecisionRecord(key, Verdict(verdict), reason, author, line, *times))
    labels = fish_labels(study) if decisions else {}
    return {labels[fish]: own for fish, own in decisions.items() if fish in labels}


def read_reaches(study: Study) -> list[ReachRecord]:
    events = defaultdict(list)
    in_order = study.reach_events.order_by("first_year", "kind")
    for reach, kind, first, last in in_order.values_list("reach", "kind", "first_year", "last_year"):
        events[reach].append(EventRecord(kind, first, last))
    columns = ["pk", "start__name", "end__name", "km", "zone", "reach_type", "covariates"]
    return [
        ReachRecord(
            start, end, km, zone, _covariates(own | ({"reach_type": kind} if kind else {})), tuple(events[pk])
        )
        for pk, start, end, km, zone, kind, own in study.reaches.order_by("pk").values_list(*columns)
    ]


def read_positions(study: Study) -> dict[str, list[tuple[float, float]]]:
    positions = defaultdict(list)
    for place, north, east in [
        *study.stations.values_list("line__name", "latitude", "longitude"),
        *study.places.values_list("name", "latitude", "longitude"),
    ]:
        # Receivers and spreadsheets write 0, 0 for no position.
        if place and north is not None and east is not None and (north or east):
            positions[place].append((north, east))
    return dict(positions)


def _deployments(study: Study, evidence: Mapping[int, Evidence]) -> list[DeploymentRecord]:
    names = {"receiver": "receiver__serial", "station": "station__name", "line": "station__line__name"}
    names |= {name: name for name in ("start", "end", "lost", "heard_nothing", "listened")}
    latest = {key: from_microseconds(each.latest) for key, each in evidence.items()}
    return [
        DeploymentRecord(**dict(zip(names, row, strict=True)), latest_download=latest.get(key), key=key)
        for key, *row in study.deployments.values_list("pk", *names.values())
    ]


def read_fish(study: Study, matcher: Matcher) -> dict[int, FishRecord]:
    faults: dict[int, Exclusion | None] = dict.fromkeys(study.tag_codes.values_list("tag", flat=True))
    faults |= {tag: Exclusion.AMBIGUOUS_CODE for each in matcher.codes.ambiguities for tag in each.tags}
    columns = [
        "pk",
        "fish_id",
        "tag",
        "tag_life_days",
        "tag__life_days",
        "recovered_time",
        "fate",
        "recovered_at__name",
        "activation_time",
        "tag__activation_time",
        "covariates",
        "is_predator",
    ]
    rows = study.fish.values(*columns, "release_group__release_time", *FISH_COVARIATES.values())
    labels = labels_of(
        {row["pk"]: (row["fish_id"], row["release_group__release_time"]) for row in rows}, study
    )
    return {
        row["pk"]: _fish_record(study, row, labels[row["pk"]], faults.get(row["tag"], Exclusion.NO_TAG))
        for row in rows
    }


def _fish_record(study: Study, row: Mapping[str, Any], label: str, tag_fault: Exclusion | None) -> FishRecord:
    """From here on a fish's `fish_id` is its label, which no other fish has."""
    released = row["release_group__release_time"]
    year = release_year(study, released)
    own = {name: row[column] for name, column in FISH_COVARIATES.items() if row[column] not in (None, "")}
    covariates = _covariates({**row["covariates"], **own, "year": _year(row["covariates"].get("year"), year)})
    activated = min(row["activation_time"] or row["tag__activation_time"] or released, released)
    age = (released - activated) / timedelta(days=1)
    left = days_left(row["tag_life_days"], row["tag__life_days"], activated, released)
    rated = row["tag_life_days"] + age if row["tag_life_days"] else row["tag__life_days"]
    return FishRecord(
        fish_id=label,
        river=own["river"],
        release_site=own["release_site"],
        release_time=released,
        release_year=year,
        life_days=study.default_tag_life_days if left is None else left,
        recovered_time=row["recovered_time"],
        covariates=covariates,
        tag_fault=tag_fault,
        is_predator=row["is_predator"],
        fate=fate_spelt(row["fate"]),
        recovered_at=row["recovered_at__name"],
        tag_age=age,
        rated_life=rated,
    )


def _year(stated: object, of_release: int) -> str:
    """As text, and the same whether a sheet stored 2014, 2014.0 or "2014.0"."""
    text = "" if stated is None else str(stated).strip()
    whole, _, decimals = text.partition(".")
    return whole if whole.isdigit() and not decimals.strip("0") else text or str(of_release)


def _covariates(values: Mapping[str, Any]) -> Covariates:
    """PostgreSQL reorders a JSON object's keys and respells its numbers, so neither is kept as read."""
    return {
        name: value if isinstance(value, str) else float(value) + 0.0
        for name, value in sorted(values.items())
        if value not in (None, "")
    }
