"""Capture histories as the command, the API and the study's page hand them out."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from apps.studies.models import Study
from apps.tracks.passages.histories import Snapshot, study_snapshot
from apps.tracks.rules.histories.inp import Inp, history_inp
from apps.tracks.rules.histories.sheet import history_sheet
from apps.tracks.rules.histories.untimed import not_carried
from apps.tracks.rules.records import FishHistory
from smoltweb.common.errors import Refusal
from smoltweb.common.spreadsheets import csv_lines
from smoltweb.common.times import utc_text


def snapshot_of(study: Study, river: str | None = None) -> Snapshot:
    """With a river, only its fish. The lines, warnings and counts stay the whole study's."""
    snapshot = study_snapshot(study)
    if not river:
        return snapshot
    histories = snapshot.histories
    fish = tuple(each for each in histories.fish if each.covariates["river"] == river)
    if not fish:
        rivers = ", ".join(sorted({str(each.covariates["river"]) for each in histories.fish})) or "none"
        raise Refusal(f'No fish was released in a river "{river}". The rivers with fish are: {rivers}.')
    return replace(snapshot, histories=replace(histories, fish=fish))


def as_json(snapshot: Snapshot) -> dict[str, Any]:
    histories = snapshot.histories
    return {
        "lines": list(histories.lines),
        "fish": [_fish_json(fish) for fish in histories.fish],
        "reaches": [
            {
                "from": each.start,
                "to": each.end,
                "km": each.km,
                "zone": each.zone,
                "covariates": each.covariates,
                "events": [
                    {"kind": event.name, "first_year": event.first_year, "last_year": event.last_year}
                    for event in each.events
                ],
            }
            for each in histories.reaches
        ],
        "warnings": list(histories.warnings),
        "held_visits": histories.held_visits,
        **asdict(snapshot.counts),
    }


def _fish_json(fish: FishHistory) -> dict[str, Any]:
    return {
        "fish_id": fish.fish_id,
        "heard": list(fish.heard),
        "not_listening": list(fish.not_listening),
        "set_aside": list(fish.set_aside),
        "other_branch": list(fish.other_branch),
        "held": list(fish.held),
        "flags": list(fish.flags),
        "excluded": fish.excluded,
        "pending": list(fish.pending),
        "fate": fish.fate and fish.fate.value,
        "fate_is_assumed": fish.fate_is_assumed,
        "censored": list(fish.censored),
        "release_site": fish.release_site,
        "release_time": utc_text(fish.release_time),
        "arrivals": {line: utc_text(time) for line, time in fish.arrivals.items()},
        "departures": {line: utc_text(time) for line, time in fish.departures.items()},
        "covariates": fish.covariates,
    }


def csv_download(study: Study, river: str | None) -> HttpResponse:
    sheet = history_sheet(snapshot_of(study, river).histories)
    return attachment(csv_lines(sheet.header, sheet.rows), "text/csv", study.slug, river, "histories.csv")


def cautions(study: Study, snapshot: Snapshot) -> list[str]:
    """What this study has that its exported histories cannot carry."""
    return not_carried(snapshot.histories, study.test_tags.exists(), study.conditions.exists())


def as_inp(study: Study, snapshot: Snapshot, groups: str | None, covariates: str | None) -> Inp:
    """Each choice is names with commas between them. An empty one is none, and None is all that can be."""

    def names(text: str | None) -> list[str] | None:
        return None if text is None else [name.strip() for name in text.split(",") if name.strip()]

    return history_inp(snapshot.histories, names(groups), names(covariates), cautions(study, snapshot))


def inp_download(study: Study, query: Mapping[str, Any]) -> HttpResponse:
    river = query.get("river")
    inp = as_inp(study, snapshot_of(study, river), query.get("groups"), query.get("covariates"))
    return attachment([inp.text], "text/plain", study.slug, river, "histories.inp")


def attachment(lines: Iterable[str], media_type: str, *name_parts: str | None) -> HttpResponse:
    name = "-".join(filter(None, name_parts))
    return HttpResponse(
        lines,
        content_type=f"{media_type}; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(True, " ".join(name.split()))},
    )
