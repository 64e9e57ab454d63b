"""The reaches of an actel workspace. Its three files for them may come in any order.

spatial.csv only suggests an order, spatial.txt states one, and distances.csv labels stations by their row in
spatial.csv. No record holds those facts, so the uploads of that workspace are asked.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise, product
from math import isclose
from statistics import fmean

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.sheets.actel import NO_RELEASE_SITE
from apps.ingest.formats.sheets.distances import label_key
from apps.ingest.records.constraints import faults
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice, Question
from apps.ingest.records.river.merging import Merger, remove_reach
from apps.ingest.records.river.names import translated
from apps.ingest.records.river.network import Reaches, ends_of, put_reaches, stored_reaches
from apps.ingest.records.river.workspaces import Loaded, best_fits, loaded
from smoltweb.common.text import natural

Metres = dict[tuple[str, str], float | None]


def draft_guessed_chain(draft: Draft, layout: Loaded, sheet: Sheet, emptied: Collection[str]) -> None:
    """spatial.csv's reaches. `sheet` is the layout in the study's names."""
    reaches, rows = stored_reaches(draft), sheet.reaches
    others = loaded(draft, "stations", actel_only=True)
    if stated := _of_layout(draft, "reaches", layout, others):
        chain = translated(stated.sheet, layout.names).chain
        if _is_waiting(stated) or _stands(chain, sheet.chain, reaches):
            rows = _without_guess(draft, rows, sheet.chain, chain)
            rows += [
                Row(sheet.stations[0].number, {"from": start, "to": end}) for start, end in pairwise(chain)
            ]
    elif layout.names:
        rows = _by_numbers_if_need_be(draft, layout, rows, reaches)
    if _has_forks(reaches):
        rows = _without_branches(rows, reaches)
    merger = Merger(draft, rows, reaches, is_chain=True)
    put_reaches(draft, merger.merge(emptied), reaches)
    if (distances := _of_layout(draft, "distances", layout, others)) and distances.sheet.metres:
        unmeasured = {ends: each for ends, each in reaches.items() if each.km is None or ends in merger.split}
        if fault := _measure(draft, unmeasured, layout, distances.sheet.metres):
            draft.warn(None, fault)


def _has_forks(reaches: Reaches) -> bool:
    return len({start for start, _ in reaches}) < len(reaches)


def _without_branches(rows: list[Row], reaches: Reaches) -> list[Row]:
    """An order of rows cannot show a fork, so it joins no two lines that the study has placed already."""
    placed = {end for _, end in reaches}
    return [row for row in rows if ends_of(row) in reaches or not placed.issuperset(ends_of(row))]


def _by_numbers_if_need_be(draft: Draft, layout: Loaded, rows: list[Row], reaches: Reaches) -> list[Row]:
    """With a spatial.txt the rows may be in any order, but arrays are mostly numbered down the river."""
    guessed = layout.sheet.chain
    if len({name.rstrip("0123456789") for name in guessed}) > 1:
        return rows
    chains = (guessed, sorted(guessed, key=natural))
    guessed, numbered = (list(dict.fromkeys(map(layout.names.line, each))) for each in chains)
    others = [row for row in rows if ends_of(row) not in pairwise(guessed)]
    others += [Row(rows[0].number, {"from": start, "to": end}) for start, end in pairwise(numbered)]
    as_listed, as_numbered = (Merger(draft, each, reaches, is_chain=True) for each in (rows, others))
    if as_numbered.conflicts or not as_listed.conflicts:
        return rows
    draft.warn(None, "The rows are not in the study's order, so the arrays follow their numbers, which are.")
    return others


def draft_stated_chain(draft: Draft, file: Loaded, sheet: Sheet) -> None:
    """spatial.txt's reaches. `sheet` is the file in the study's names."""
    reaches, layouts = stored_reaches(draft), loaded(draft, "stations", actel_only=True)
    layout = next(reversed(best_fits(file, layouts)), None)
    guessed = translated(layout.sheet, layout.names) if layout else Sheet()
    rows = sheet.reaches
    on_river = {station.line.name for station in draft.stations.values() if station.line}
    if layout and (len(layouts) > 1 and on_river - set(guessed.chain)):
        # Other years' lines keep their places. Those that only this year's guess has placed lose theirs.
        elsewhere = {
            each.names.line(name) for each in layouts if each.lines != layout.lines for name in each.lines
        }
        is_restated = guessed.chain != sheet.chain
        rows = rows + [
            Row(rows[0].number, row.values)
            for row in _without_guess(draft, guessed.reaches, guessed.chain, sheet.chain)
        ]
        lifted = [line for line in guessed.chain if is_restated and line not in elsewhere]
        rows = Merger(draft, rows, reaches, is_chain=True).merge(lifted)
    else:
        rows = rows + _clear_the_way(draft, sheet.chain, guessed.chain, reaches, rows[0].number)
    put_reaches(draft, rows, reaches)
    distances = layout and _of_layout(draft, "distances", layout, layouts)
    if layout and distances and distances.sheet.metres:
        unmeasured = {ends: reach for ends, reach in reaches.items() if reach.km is None}
        if fault := _measure(draft, unmeasured, layout, distances.sheet.metres):
            draft.warn(None, fault)


def draft_distances(draft: Draft, file: Loaded, metres: Metres) -> None:
    layouts = loaded(draft, "stations", actel_only=True)
    if not (layout := next(reversed(best_fits(file, layouts)), None)):
        draft.warn(None, "These distances give the reaches their lengths once spatial.csv is loaded.")
    elif fault := _measure(draft, stored_reaches(draft), layout, metres):
        draft.problems.append(Problem(fault))
    else:
        draft.named.update(enumerate(list(draft.before)[: draft.reading.rows]))


def must_wait(draft: Draft, file: Loaded) -> bool:
    """Whether this spatial.txt or distances.csv is of a year whose spatial.csv is still to come."""
    layouts = loaded(draft, "stations", actel_only=True)
    fits = best_fits(file, layouts)
    if not fits or fits[0].came_with(file):
        return False
    if not (metres := file.sheet.metres):
        return bool(file.misfit(fits[0])[0])
    if not draft.study.deployments.exists():
        return False  # while no year is complete, a matrix that does not fit is more likely a slip
    if file.misfit(fits[0])[0]:
        return True
    earlier = _of_layout(draft, "distances", fits[-1], layouts)
    if not (earlier and (old := earlier.sheet.metres)):
        return False
    if earlier.misfit(fits[-1]) < file.misfit(fits[-1]):
        return True
    pairs = [(old[key], new) for key, new in metres.items() if new and old.get(key)]
    if 2 * sum(isclose(one or 0, other, rel_tol=0.1) for one, other in pairs) >= len(pairs):
        return False
    message = (
        f"Most of these distances differ from those of {earlier.upload}. If they are another year's, their "
        "labels mean the stations of that year's spatial.csv, which is not loaded yet."
    )
    choices = (
        Choice("correction", "They correct the study's lengths"),
        Choice("wait", "Keep them for their own year"),
    )
    return draft.ask(Question("which_layout", message, choices)) == "wait"


def _is_waiting(stated: Loaded) -> bool:
    return bool(stated.upload and (stated.upload.report or {}).get("waits"))


def _of_layout(draft: Draft, kind: str, layout: Loaded, others: list[Loaded]) -> Loaded | None:
    """The latest actel file of this kind that goes with the layout."""
    others = [each for each in others if each is not layout]
    # A sheet that came with an earlier version of the layout goes with this one too.
    rivals = [each for each in others if each.names != layout.names or each.came_beside(layout)]
    sheets = loaded(draft, kind, actel_only=True)
    own = [each for each in sheets if each.came_with(layout)] or [
        each
        for each in sheets
        if layout in (fits := best_fits(each, [*rivals, layout]))
        and (len(fits) == 1 or each.turn > max(other.turn for other in fits if other is not layout))
        and not (len(fits) > 1 and each is sheets[0] and each.turn < layout.turn)
    ]
    return own[-1] if own else None


def _stands(stated: list[str], guessed: list[str], reaches: Reaches) -> bool:
    return not set(stated).isdisjoint(guessed) and any(ends in reaches for ends in pairwise(stated))


def _without_guess(draft: Draft, rows: list[Row], guessed: list[str], stated: list[str]) -> list[Row]:
    if left_out := [line for line in guessed if line not in stated]:
        draft.warn(None, f"spatial.txt does not name {', '.join(left_out)}. Add each, and load it again.")
    steps = set(pairwise(guessed))
    rows = [row for row in rows if (row.values["from"], row.values["to"]) not in steps]
    for row in rows:
        if (row.values["from"], row.values["to"]) == (NO_RELEASE_SITE, guessed[0]):
            row.values["to"] = stated[0]
    return rows


def _clear_the_way(
    draft: Draft, chain: list[str], guessed: list[str], reaches: Reaches, row: int
) -> list[Row]:
    """Remove the reaches that the chain replaces. Fish with no release site still start above it."""
    guessed = [] if set(guessed).isdisjoint(chain) else guessed
    lines, steps, guesses = set(chain), set(pairwise(chain)), set(pairwise(guessed))
    if left_out := [line for line in guessed if line not in lines]:
        draft.warn(
            None, f"This does not name {', '.join(left_out)} of spatial.csv. Add each, and load it again."
        )
    added = []
    for start, end in list(reaches):
        leaves = start in lines and (end in lines or start != chain[-1])
        above = start == NO_RELEASE_SITE and end in (*chain, *guessed) and end != chain[0]
        if above or ((leaves or (start, end) in guesses) and (start, end) not in steps):
            remove_reach(draft, reaches.pop((start, end)))
        if above:
            added = [Row(row, {"from": NO_RELEASE_SITE, "to": chain[0]})]
    return added


def _measure(draft: Draft, reaches: Reaches, layout: Loaded, metres: Metres) -> str | None:
    """Give each reach the mean distance between the stations at its ends, or say why that cannot be done."""
    spatial, labels = layout.sheet, {start for start, _ in metres}
    numbered = {label for label in labels if re.fullmatch(r"st[0-9]+", label)}
    places = [(row.number, row.values["line"]) for row in spatial.stations]
    sites = [(row.number, row.values["station"]) for row in spatial.release_sites]
    if numbered == labels and len(labels) == len(places) + len(sites):
        places = sorted(places + sites)  # actel itself numbers only the hydrophones
    if numbered != {f"st{at + 1}" for at in range(len(places))}:
        return (
            f"distances.csv has {len(numbered)} stations, but spatial.csv has {len(places)} hydrophones, so "
            "its labels cannot be matched to them. Make it again from this spatial.csv."
        )
    points = defaultdict(list)
    for at, (_, name) in enumerate(places, 1):
        points[layout.names.place(name)].append(f"st{at}")
    for _, name in sites:
        points.setdefault(layout.names.place(name), [label_key(name)])
    unknown = []
    for (start, end), reach in reaches.items():
        pairs = product(points[start], points[end])
        found = [
            each for a, b in pairs for each in (metres.get((a, b)), metres.get((b, a))) if each is not None
        ]
        if found:
            draft.change(reach, km=round(fmean(found) / 1000, 6))
            if list(faults(reach)):
                return (
                    f"distances.csv makes the reach from {start} to {end} {reach.km:g} km long. Give metres."
                )
        elif reach.km is None and (not layout.names or (points[start] and points[end])):
            unknown.append(f"{start} to {end}")
    if unknown:
        draft.warn(None, f"distances.csv has no length for these reaches: {', '.join(unknown)}.")
    return None
