"""Fish from the tracking networks' tables, which may have a row for each code of each tag."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl

from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.sheets.actel import NO_RELEASE_SITE
from apps.ingest.formats.sheets.cells import Cells
from apps.ingest.formats.values.columns import Covariates
from apps.studies.fates import LONGEST_SHELF_LIFE, Fate

MM_IN = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "in": 25.4, "inche": 25.4, "meter": 1000.0, "metre": 1000.0}
GRAMS_IN = {"kg": 1000.0, "g": 1.0, "lb": 453.59237, "oz": 28.349523125, "gram": 1.0, "kilogram": 1000.0}
LONGEST_ANIMAL_MM = 20_000
DAY = timedelta(days=1)
LONGEST_HELD = 3 * DAY  # from the date of a recapture until the fish is let go again

_TRAITS = ("sex", "life_stage", "age", "age_unit", "stock", "treatment", "capture_location", "tagger")
_LENGTH_TYPES = {"": "fork", "fl": "fork", "tl": "total", "sl": "standard"}
_ORIGINS = {"w": "wild", "wild": "wild", "h": "hatchery", "hatchery": "hatchery", "u": None, "unknown": None}
_OF_THE_TAG = ("tag", "tag_serial", "tag_model", "tag_life_days", "activation_time")
_OTHER_TAGS = r"sat\b|satellite|\b(spot|pit|floy|vhf|radio|dart|id|brand|archival|dst|spaghetti|t-bar)\b"


def leave_out_untagged(cells: Cells, unreleased: pl.Series) -> None:
    cells.leave_out("tag", unreleased, "There is no release time")
    cells.forget_unknown("tag", "tag_serial", "fish_id")
    other = cells.matches("tag_type", _OTHER_TAGS) & ~cells.matches("tag_type", "acoustic")
    cells.leave_out("tag_type", other, "This is not an acoustic tag")
    cells.leave_out("tag", cells.raw("tag").is_null(), "There is no tag code")


def read_animals(
    cells: Cells,
    codes: list[list[str]],
    units: tuple[str, str],
    fate: Fate | None,
    **times: Iterable[Any],
) -> Sheet:
    """`units` are those of length and mass where the table states none. `fate` is a recovered fish's."""
    sites = cells.text("release_site")
    fields: dict[str, Iterable[Any]] = {
        "species": cells.text("species").fill_null(cells.text("common_name")),
        "origin": [_ORIGINS.get((each or "").lower(), each) for each in cells.text("origin")],
        "mass_g": cells.measure("mass_g", GRAMS_IN, units[1], "mass_unit"),
        "tag_life_days": cells.days("tag_life_days"),
        "tag_serial": cells.identifier("tag_serial"),
        "tag_model": cells.text("tag_model"),
        "release_group": cells.identifier("release_group"),
    }
    rows = cells.rows(
        **{name: values for name, values in fields.items() if name in cells or name == "species"},
        **times,
        activation_time=cells.optional_times("activation_time"),
        fish_id=cells.identifier("fish_id"),
        tag=codes,
        release_site=sites,
        position=zip(cells.number("latitude"), cells.number("longitude"), strict=True),
        lengths=_lengths(cells, units[0]),
        traits=_traits(cells),
    )
    rows = [row for row in rows if row.values["release_time"]]  # the order of its date is in doubt
    _place_sites(rows)
    for row in rows:
        _finish(cells, row)
    cells.warn_once(
        [row for row in rows if not row.values["release_site"]],
        f'There is no release location, so a new fish is released at "{NO_RELEASE_SITE}".',
    )
    lengths = [name for row in rows for name in row.covariates if name.endswith("_length_mm")]
    if others := sorted(set(lengths)):
        cells.table.warn(f"Lengths that are not fork lengths are kept as covariates: {', '.join(others)}.")
    fish = _named(cells, _one_row_each(cells, rows))
    for row in fish:
        _count_from_activation(cells, row)
        if fate and "recovered_time" in row.values:
            row.defaults["fate"] = fate.value
    return Sheet(fish=fish, from_network=True)


def _lengths(cells: Cells, usual: str) -> list[dict[str, float | None]]:
    """By type. The first length is a fork length unless it says otherwise."""
    found: list[dict[str, float | None]] = [{} for _ in range(len(cells.table))]
    for field in filter(cells.__contains__, ("length1", "length2", "length3", "length4")):
        values = cells.measure(field, MM_IN, usual, f"{field}_unit")
        message = "This would be over 20 m. Correct it, or name its unit in the header, as in LENGTH (mm)."
        cells.flag(field, values > LONGEST_ANIMAL_MM, message)
        for lengths, value, written in zip(found, values, cells.text(f"{field}_type"), strict=True):
            kind = "_".join(re.findall("[a-z]+", (written or "").lower().replace("length", "")))
            kind = _LENGTH_TYPES.get(kind, kind) if kind or field == "length1" else "other"
            if value is not None:
                lengths.setdefault(kind, value)
    return found


def _traits(cells: Cells) -> list[Covariates]:
    """Only these columns are kept, and no e-mail address."""
    columns: dict[str, list] = {}
    for field in filter(cells.__contains__, _TRAITS):
        cells.rewrite(field, cells.raw(field).set(cells.matches(field, r"\S@\S"), None))
        columns[field] = cells.raw(field).to_list()
    cells.forget_unknown("age")
    if "age" in cells and not cells.matches("age", "[^0-9.,]").any():  # `1+` is a category
        columns["age"] = cells.number("age").to_list()
    return [{name: values[at] for name, values in columns.items()} for at in range(len(cells.table))]


def _place_sites(rows: list[Row]) -> None:
    """A release site has a position only if all its releases agree on it."""
    positions = defaultdict(set)
    for row in rows:
        if None not in (position := row.values.pop("position")):
            positions[row.values["release_site"]].add(position)
    for row in rows:
        if row.values["release_site"] and len(found := positions[row.values["release_site"]]) == 1:
            row.defaults["position"] = next(iter(found))


def _finish(cells: Cells, row: Row) -> None:
    values, lengths = row.values, row.values.pop("lengths")
    values["fork_length_mm"] = lengths.pop("fork", None)
    row.covariates = values.pop("traits") | {f"{kind}_length_mm": mm for kind, mm in lengths.items()}
    row.defaults["release_site"] = NO_RELEASE_SITE
    row.defaults["tag_came_back"] = values.pop("tag_came_back", False)
    recovered: datetime | None = values.pop("recovered_time", None)
    if recovered and timedelta() <= values["release_time"] - recovered < timedelta(days=1):
        recovered += timedelta(days=1)  # a date alone, on the day of release
    if recovered and recovered < values["release_time"]:
        cells.warn(row, "The date of recovery is before this release, so it was left out.")
    elif recovered:
        values["recovered_time"] = recovered


def _count_from_activation(cells: Cells, row: Row) -> None:
    """A network's life is the tag's whole life, and a fish's is what is left at release."""
    values = row.values
    if not (activated := values.pop("activation_time")):
        return
    age, life = values["release_time"] - activated, values.get("tag_life_days")
    days = age / timedelta(days=1)
    if days < 0:
        cells.warn(row, "The date of activation is after this release, so it was left out.")
    elif age > LONGEST_SHELF_LIFE or (life and days >= life):
        cells.warn(row, "By its date of activation this tag was spent before release, so that was left out.")
    else:
        values.update(activation_time=activated, **({"tag_life_days": life - days} if life else {}))


def _one_row_each(cells: Cells, rows: list[Row]) -> list[Row]:
    """Rows of one release are one fish if they share an ID or, with none, a true serial and all else."""
    releases_of: dict[str, dict[datetime, set[str]]] = defaultdict(lambda: defaultdict(set))
    for row in rows:
        releases_of[row.values.get("tag_serial") or ""][row.values["release_time"]].update(row.values["tag"])
    true_serials = {
        serial
        for serial, releases in releases_of.items()
        if serial and len(set(map(frozenset, releases.values()))) == 1
    }
    fish: dict[tuple, Row] = {}
    for row in rows:
        values, serial = row.values, row.values.get("tag_serial")
        unnamed = (serial if serial in true_serials else str(values["tag"]), str(_of_the_fish(row)))
        first = fish.setdefault((values["fish_id"] or unnamed, values["release_time"]), row)
        if first is not row:
            _merge(cells, first, row)
    return list(fish.values())


def _of_the_fish(row: Row) -> dict[str, Any]:
    return {name: value for name, value in row.values.items() if name not in _OF_THE_TAG} | row.covariates


def _merge(cells: Cells, first: Row, row: Row) -> None:
    known = _of_the_fish(first)
    for name, value in _of_the_fish(row).items():
        if known.get(name) is None:
            (first.covariates if name in row.covariates else first.values)[name] = value
        elif value not in (None, known[name]):
            message = f"Row {first.number} has the same animal and release with another {name}. Correct one."
            cells.refuse(row, message)
    first.values["tag"] = list(dict.fromkeys(first.values["tag"] + row.values["tag"]))
    if (row.values.get("tag_life_days") or 0) > (first.values.get("tag_life_days") or 0):
        first.values["tag_life_days"] = row.values["tag_life_days"]
    if row.values.get("tag_serial") not in (None, first.values.get("tag_serial")):
        cells.warn(row, f"This is a second tag in the fish of row {first.number}. They count as one tag.")


def _still_carries(row: Row, time: datetime) -> bool:
    """At its next release. A recapture long before that gave up the tag, and the ID went with it."""
    if recovered := row.values.get("recovered_time"):
        return time - recovered < LONGEST_HELD
    return (time - row.values["release_time"]) / DAY < (row.values.get("tag_life_days") or math.inf)


def _let_go_again(first: Row, again: Row) -> None:
    """A recapture at that release was no recovery. Either row may have a later one that was."""
    times = (each.values.pop("recovered_time", None) for each in (first, again))
    if later := [time for time in times if time and time > again.values["release_time"] + DAY]:
        first.values["recovered_time"] = max(later)


def _named(cells: Cells, rows: list[Row]) -> list[Row]:
    cells.warn_once(
        [row for row in rows if not row.values["fish_id"]],
        "There is no animal ID, so the fish is named by its tag's code and the day of its release.",
    )
    fish: dict[str, Row] = {}
    kept = []
    for row in sorted(rows, key=lambda row: row.values["release_time"]):
        values = row.values
        day, codes = values["release_time"].astimezone(UTC).date(), values["tag"]
        row.defaults["has_no_id"] = not values["fish_id"]
        values.update(fish_id=values["fish_id"] or f"{min(codes)}-{day}", tag="|".join(sorted(codes)))
        first = fish.setdefault(values["fish_id"], row)
        if first.values["release_time"] != values["release_time"]:
            again = f"This animal was first released in row {first.number}"
            if first.values["tag"] == values["tag"] and _still_carries(first, values["release_time"]):
                cells.warn(row, f"{again}, with the same tag, so this row was left out.")
                _let_go_again(first, row)
                continue
            cells.warn(row, f"{again}. This release counts as another fish.")
        kept.append(row)
    return sorted(kept, key=lambda row: row.number)
