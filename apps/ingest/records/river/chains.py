"""The reaches of an actel workspace. Its three files for them may come in any order.

spatial.csv only suggests an order, spatial.txt states one, and distances.csv labels stations by their row in
spatial.csv. No record holds those facts, so the latest upload of each kind is asked.
"""

import re
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise, product
from statistics import fmean

from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.sheets.actel import NO_RELEASE_SITE
from apps.ingest.formats.sheets.distances import label_key
from apps.ingest.records.constraints import faults
from apps.ingest.records.draft import Draft
from apps.ingest.records.river.network import Reaches, put_reaches, stored_reaches
from apps.ingest.uploads.stored import read_upload
from apps.jobs.models import Job

Metres = dict[tuple[str, str], float | None]


def draft_chain(draft: Draft, rows: list[Row]) -> None:
    sheet, reaches = draft.reading.content, stored_reaches(draft)
    assert isinstance(sheet, Sheet)
    if not sheet.chain_is_guessed:
        rows = rows + _clear_the_way(draft, sheet.chain, reaches, rows[0].number)
    elif (stated := _loaded(draft, "reaches")) and _stands(stated.chain, sheet.chain, reaches):
        rows = _without_guess(draft, rows, sheet.chain, stated.chain)
    put_reaches(draft, rows, reaches)
    spatial = sheet if sheet.chain_is_guessed else _loaded(draft, "stations")
    if spatial and (distances := _loaded(draft, "distances")) and distances.metres:
        unmeasured = {ends: reach for ends, reach in reaches.items() if reach.km is None}
        if fault := _measure(draft, unmeasured, spatial, distances.metres):
            draft.warn(None, fault)


def draft_distances(draft: Draft, metres: Metres) -> None:
    if not (spatial := _loaded(draft, "stations")):
        draft.warn(None, "These distances give the reaches their lengths once spatial.csv is loaded.")
    elif fault := _measure(draft, stored_reaches(draft), spatial, metres):
        draft.problems.append(Problem(fault))
    else:
        draft.named.update(enumerate(list(draft.before)[: draft.reading.rows]))


def _loaded(draft: Draft, kind: str) -> Sheet | None:
    """The study's latest actel file of this kind."""
    if draft.study.pk is None:
        return None
    uploads = draft.study.uploads.filter(kind=kind, job__status=Job.Status.SUCCEEDED, report__format="actel")
    for upload in uploads.filter(undone=None).order_by("-job_id")[:1]:
        with suppress(OSError, Unreadable):
            content = read_upload(upload)[0].content
            return content if isinstance(content, Sheet) else None
    return None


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


def _clear_the_way(draft: Draft, chain: list[str], reaches: Reaches, row: int) -> list[Row]:
    """Remove the reaches that the chain replaces. Fish with no release site still start above it."""
    spatial = _loaded(draft, "stations")
    guessed = spatial.chain if spatial and not set(spatial.chain).isdisjoint(chain) else []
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
            draft.removed.append(reaches.pop((start, end)))
            if draft.study.reach_events.filter(reach=draft.removed[-1].pk).exists():
                message = f'This replaces the reach from "{start}" to "{end}", which has events.'
                draft.problems.append(Problem(f"{message} Move or delete them under Records first."))
        if above:
            added = [Row(row, {"from": NO_RELEASE_SITE, "to": chain[0]})]
    return added


def _measure(draft: Draft, reaches: Reaches, spatial: Sheet, metres: Metres) -> str | None:
    """Give each reach the mean distance between the stations at its ends, or say why that cannot be done."""
    labels = {start for start, _ in metres}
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
        points[name].append(f"st{at}")
    for _, name in sites:
        points.setdefault(name, [label_key(name)])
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
        elif reach.km is None:
            unknown.append(f"{start} to {end}")
    if unknown:
        draft.warn(None, f"distances.csv has no length for these reaches: {', '.join(unknown)}.")
    return None
