"""How two sets of a study's data differ: the river, and fish by fish."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from apps.survival.engine import HEARD, MISSED, SILENT, Animal, FitData, as_text, reach_name
from apps.survival.provenance.listening import listening_differences
from apps.tracks.rules.histories.conditions import runs_of_days
from apps.tracks.rules.records import ReachRecord

MARKS = {HEARD: "heard", MISSED: "not heard", SILENT: "not listening"}
KINDS = {  # those that move an estimate most come first
    "added": "Added",
    "gone": "Gone or excluded",
    "history": "History changed",
    "covariates": "Covariates changed",
    "times": "Only times changed",
    "pending": "Only downloads awaited changed",
}


def river_differences(then: FitData, now: FitData) -> list[str]:
    found = [f"Line {line} was added." for line in now.lines if line not in then.lines]
    found += [f"Line {line} has gone." for line in then.lines if line not in now.lines]
    old, new = ({reach_name(each): _facts(each) for each in data.reaches} for data in (then, now))
    found += [f"The reach {name} was added." for name in new if name not in old]
    found += [f"The reach {name} has gone." for name in old if name not in new]
    for name in (name for name in new if name in old):
        found += [f"The reach {name}: {change}." for change in _changed(old[name], new[name])]
    found += [f"The reference route at {each}." for each in _changed(then.references, now.references)]
    if not found and then.lines != now.lines:
        found.append("The lines are in another order.")
    if then.tag_tests != now.tag_tests:
        old_tags, new_tags = Counter(then.tag_tests), Counter(now.tag_tests)
        found.append(
            f"The tag-life test: {old_tags.total():,} → {new_tags.total():,} tags, "
            f"{(new_tags - old_tags).total():,} of them new or changed."
        )
    return found + listening_differences(then, now) + list(_series_differences(then, now))


def _series_differences(then: FitData, now: FitData) -> Iterator[str]:
    for name in then.series | now.series:
        old, new = (
            {(river, *each) for river, own in data.series.get(name, {}).items() for each in own.items()}
            for data in (then, now)
        )
        if days := {date.fromisoformat(day).toordinal() for _, day, _ in old ^ new}:
            yield f"The series behind {name} differs on {runs_of_days(days)}."


def fish_differences(then: FitData, now: FitData) -> list[dict[str, Any]]:
    """A row for each fish that differs, under the weightiest kind of its changes."""
    old, new = ({animal.name: animal for animal in data.animals} for data in (then, now))
    rows = []
    for name in sorted({*old, *new}):
        if name not in old:
            changes = [("added", f"released at {new[name].release_site}")]
        elif name not in new:
            changes = [("gone", f"was released at {old[name].release_site}")]
        else:
            changes = list(_of_one_fish(then, old[name], now, new[name]))
        if changes:
            rows.append({"fish_id": name, "kind": changes[0][0], "how": [words for _, words in changes]})
    return sorted(rows, key=lambda row: list(KINDS).index(row["kind"]))


def counted_by_kind(rows: list[dict[str, Any]]) -> dict[str, int]:
    counts = Counter(row["kind"] for row in rows)
    return {kind: counts[kind] for kind in KINDS}


def _of_one_fish(then: FitData, old: Animal, now: FitData, new: Animal) -> Iterator[tuple[str, str]]:
    if old.release_site != new.release_site:
        yield "history", f"released at {old.release_site} → {new.release_site}"
    if old.released and old.released != new.released:
        yield "times", f"released on {old.released} → {new.released}"
    elif old.release_time is not None and old.release_time != new.release_time:
        yield "times", "released at another time of day"
    if old.removed != new.removed:
        yield "history", "now taken out alive" if new.removed else "no longer taken out alive"
    before, after = (dict(zip(d.lines, a.history, strict=True)) for d, a in ((then, old), (now, new)))
    for line in (line for line in before | after if before.get(line) != after.get(line)):
        if line in before and line in after:
            if any(fish.removed and marks[line] == SILENT for fish, marks in ((old, before), (new, after))):
                continue  # its removal says it
            yield "history", f"{line}: {MARKS[before[line]]} → {MARKS[after[line]]}"
        elif HEARD in (before.get(line), after.get(line)):  # the line itself is among the river's changes
            yield "history", f"{line}: heard, at a line that {'is new' if line in after else 'has gone'}"
    carried = [data.screening.in_predators.get(old.name) if data.screening else None for data in (then, now)]
    if carried[0] != carried[1]:
        was, is_ = (", ".join(each or ["no line"]) for each in carried)
        yield "history", f"heard in a predator at {was} → {is_}"
    for change in _changed(old.covariates, new.covariates):
        yield "covariates", change
    if old.release_time is not None:  # earlier fits froze nothing of a tag's life
        lives = ({"tag's age at release": each.tag_age, "rated life": each.rated_life} for each in (old, new))
        yield from (("times", f"{change} days") for change in _changed(*lives))
    retimed = [
        line
        for line in after
        if before.get(line) == after[line]
        and (old.arrivals.get(line), old.departures.get(line))
        != (new.arrivals.get(line), new.departures.get(line))
    ]
    if retimed:
        yield "times", f"other times at {', '.join(retimed)}"
    if settled := [line for line in old.pending if line not in new.pending]:
        yield "pending", f"no longer awaited at {', '.join(settled)}"
    if awaited := [line for line in new.pending if line not in old.pending]:
        yield "pending", f"now awaited at {', '.join(awaited)}"


def _facts(reach: ReachRecord) -> dict[str, Any]:
    events = ", ".join(
        f"{each.name} from {each.first_year}" + (f" to {each.last_year}" if each.last_year else "")
        for each in reach.events
    )
    return {**reach.covariates, "km": reach.km, "zone": reach.zone or None, "events": events or None}


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    def said(value: Any) -> str:
        return "none" if value is None else as_text(value)

    names = (name for name in {**old, **new} if old.get(name) != new.get(name))
    return [f"{name}: {said(old.get(name))} → {said(new.get(name))}" for name in names]
