"""Whether a fish sheet's `fate`, `recovered_at` and `activation_time` are those fields or its own covariates.

A column is the field where its values have the field's meaning. If only some have, the others are slips and
are refused, unless the study already holds a covariate of that name.
"""

from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.text.tables import column_key
from apps.ingest.records.draft import Draft
from apps.studies.fates import Fate, fate_spelt
from apps.studies.models import Fish, Place, Reach
from apps.studies.rules import off_its_way
from smoltweb.common.text import natural, some

LIKE_A_SLIP = 0.8  # of difflib's ratio
MEANINGS = {
    "fate": "removed, dead or shed, with a recovered_time",
    "recovered_at": "a line that the study already has, with a recovered_time",
    "activation_time": "a date and time, at or before the release",
}

Faults = dict[int, str]  # by row


def settled(draft: Draft, fish: dict[str, Fish], rows: list[Row]) -> list[Row]:
    """The rows, with each of those columns among their values or their covariates."""
    rows = [replace(row, values=dict(row.values), covariates=dict(row.covariates)) for row in rows]
    listed = {row.values["fish_id"] for row in rows}
    for field in [name for name in MEANINGS if rows and name in rows[0].namesakes]:
        holders = {name for name, each in fish.items() if _namesakes_of(each.covariates, field)}
        filled = [row for row in rows if row.namesakes[field].as_covariate is not None]
        faults, is_foreign = _JUDGES[field](draft, filled)
        if holders:
            is_field = bool(filled) and not faults and all(_fits(field, row, fish) for row in filled)
        else:
            is_field = not is_foreign or any(getattr(each, _COLUMNS[field]) for each in fish.values())
        if is_field:
            _take_as_field(draft, field, rows, faults)
        elif not holders:
            draft.problems.append(
                replace(
                    draft.reading.problem(
                        min(faults, default=filled[0].number),
                        field,
                        "This column is kept as a covariate, and changes no history. For that, each of its "
                        f"cells must be empty or {MEANINGS[field]}.",
                    ),
                    level="warning",
                )
            )
        for row in rows:
            # While other fish keep the covariate, a model of it needs these fish's values too.
            cell, is_covariate = row.namesakes[field], not is_field or holders - listed
            if is_covariate or holders:
                row.covariates[cell.covariate] = cell.as_covariate if is_covariate else None
    return rows


def _namesakes_of(covariates: dict[str, Any], field: str) -> list[str]:
    return [name for name in covariates if column_key(name) == column_key(field)]


def _fits(field: str, row: Row, fish: dict[str, Fish]) -> bool:
    if field == "activation_time":
        return row.namesakes[field].as_field <= row.values["release_time"]
    stored = fish.get(row.values["fish_id"])
    return bool(row.values.get("recovered_time", stored and stored.recovered_time))


def _take_as_field(draft: Draft, field: str, rows: list[Row], faults: Faults) -> None:
    for row in rows:
        value = row.namesakes[field].as_field
        if row.number in faults:
            draft.refuse(row, field, faults[row.number])
        elif field == "fate":
            row.values[field] = str(fate_spelt(value) or "")
        else:
            row.values[field] = value


def _sheet(draft: Draft) -> Sheet:
    assert isinstance(draft.reading.content, Sheet)
    return draft.reading.content


def _judge_fates(draft: Draft, rows: list[Row]) -> tuple[Faults, bool]:
    """What is wrong with each cell as the field, and whether the column means something else."""
    words = {row.number: str(row.namesakes["fate"].as_field).lower() for row in rows}
    others = {number: word for number, word in words.items() if not fate_spelt(word)}
    message = (
        "Write removed (taken out alive), dead or shed (the tag alone was found), or leave it empty. "
        "For words of your own, give the column another name."
    )
    is_foreign = not all(get_close_matches(word, list(Fate), 1, LIKE_A_SLIP) for word in set(others.values()))
    return dict.fromkeys(others, message), is_foreign


def _judge_lines(draft: Draft, rows: list[Row]) -> tuple[Faults, bool]:
    lines = sorted((name for name, place in draft.places.items() if place.is_line), key=natural)
    has_fates = any("fate" in row.values for row in rows)
    if has_fates and not lines:
        return {}, False  # they are made with only a name, until their own sheet arrives
    message = (
        f"The study has no such line. It has {some(lines) or 'none yet'}. Correct it, or leave it "
        "empty for a tag that came back elsewhere. If the line is new, load its stations or reaches first."
    )
    others = [row.number for row in rows if row.namesakes["recovered_at"].as_field not in lines]
    return dict.fromkeys(others, message), bool(rows) and len(others) == len(rows) and not has_fates


def _judge_times(draft: Draft, rows: list[Row]) -> tuple[Faults, bool]:
    said = {each.row: each for each in _sheet(draft).namesake_problems}
    unread = [row.number for row in rows if row.namesakes["activation_time"].as_field is None]
    faults = {number: said[number].message if number in said else _NO_TIME for number in unread}
    return faults, bool(rows) and len(unread) == len(rows)


_NO_TIME = "This could be read in two ways. Write it as 2021-05-03 14:00."
_JUDGES = {"fate": _judge_fates, "recovered_at": _judge_lines, "activation_time": _judge_times}
_COLUMNS = {"fate": "fate", "recovered_at": "recovered_at_id", "activation_time": "activation_time"}


class Recoveries:
    """Gives fish their lines of recovery."""

    def __init__(self, draft: Draft, fish: dict[str, Fish]) -> None:
        self.draft = draft
        places: dict[int, Place] = {place.pk: place for place in draft.places.values()}
        self.reaches = [
            (places[each.start_id].name, places[each.end_id].name) for each in draft.stored(Reach)
        ]
        for each in fish.values():
            if each.recovered_at_id:
                each.recovered_at = places[each.recovered_at_id]

    def given(self, row: Row) -> dict[str, Place | None]:
        if "recovered_at" not in row.values:
            return {}
        name = row.values["recovered_at"]
        return {"recovered_at": self.draft.place(name, is_line=True) if name else None}

    def check(self, row: Row, fish: Fish) -> None:
        site = fish.release_group.release_site.name
        if fish.recovered_at and (fault := off_its_way(fish.recovered_at.name, site, self.reaches)):
            self.draft.refuse(row, "recovered_at", fault)
