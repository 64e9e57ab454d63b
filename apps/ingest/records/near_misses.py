"""Ask about a column that was not read, where it looks like one that the format wants and the file lacks."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.tables import column_key
from apps.ingest.formats.values.columns import Columns
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import SAVE, Choice, Question

MISSPELT = 0.87  # the share of letters in common, from which a name is a slip for another
_WHEN = "(date|time|day|dt|timestamp|at|on|utc|gmt|local)*"
_ENDED = "(end(ed)?|stop(ped)?|finish|until|recover(y|ed)?|retriev(e|al|ed)|hauled|pulled|remov(al|ed)|out)"
_DEGREES = "(dd|n|e|w|s|deg(rees)?|dec(imal)?|wgs84)*"
_PLACE = "(deploy(ment)?|station|release|site|decimal|gps)?"
_DATE, _NUMBER, _ANY = "[0-9][-/. ][0-9A-Za-z]|^[0-9]{5}", "^[-+]?[0-9]", "."

# The fields whose loss changes a result: their meaning, other names for them, and what their cells hold.
_WANTED = {
    "end": ("the end of each deployment", f"(deploy(ment)?|receiver)?{_WHEN}{_ENDED}{_WHEN}", _DATE),
    "line": ("each station's line", "[a-z]{0,8}(array|gate|curtain)(name|code|id)?|line(name|id)?", _ANY),
    "latitude": ("the latitude", f"{_PLACE}lat(itude)?{_DEGREES}", _NUMBER),
    "longitude": ("the longitude", f"{_PLACE}(lon|long|lng|longitude){_DEGREES}", _NUMBER),
    "space": ("the tags' code space", "(tag|transmitter)?codespace", _ANY),
    "fish_id": ("each fish's ID", "(fish|animal)(id|no|number|name)", _ANY),
    "release_site": ("the release site", "rel(ease)?(site|location|loc|place|station)(name)?", _ANY),
    "length1": ("the length", "((fork|total|standard|fish|body)?length|fl|tl)(mm|cm|m)?", _NUMBER),
    "mass_g": ("the mass", "(fish|body|wet)?(weight|mass|wt)(g|kg|grams)?", _NUMBER),
    "tag_life_days": ("the tags' life", "(est(imated)?)?(tag|battery)life(days|d)?", _NUMBER),
    "recovered_time": ("the tag's recovery", f"{_WHEN}(harvest(ed)?|recover(y|ed)){_WHEN}", _DATE),
}


def ask_about_near_misses(draft: Draft) -> None:
    if not (columns := draft.reading.columns) or not (found := list(_near_misses(columns))):
        return
    said = []
    for name, field in found:
        spelling = columns.spellings[field].split("|")[0]
        text = f'looks like {_WANTED[field][0]}, but is not read. If it is that, rename it "{spelling}".'
        draft.problems.append(Problem(f"This column {text}", column=name, level="warning"))
        said.append(f'The column "{name}" {text}')
    choice = Choice(SAVE, "Save the file without " + ("that column" if len(found) == 1 else "those columns"))
    details = {"columns": dict(found)}
    draft.ask(Question("near_miss", " ".join(said) + " Then send the file again.", (choice,), details))


def _near_misses(columns: Columns) -> Iterator[tuple[str, str]]:
    """Each such column, with the field that it looks like."""
    lacking = [
        field
        for field in _WANTED
        if field in columns.spellings and columns.names.keys().isdisjoint((field, f"local_{field}"))
    ]
    for name in columns.unread():
        key = column_key(re.split(r"[(\[]|\.\.", name)[0])  # without a hint, as in LENGTH (m)
        for field in lacking:
            _, names, holds = _WANTED[field]
            spellings = map(column_key, columns.spellings[field].split("|"))
            is_alike = re.fullmatch(names, key) or any(_is_slip(key, each) for each in spellings)
            if is_alike and columns.table.cells[name].str.contains(holds).any():
                yield name, field
                break


def _is_slip(key: str, spelling: str) -> bool:
    return SequenceMatcher(None, key, spelling).ratio() >= MISSPELT
