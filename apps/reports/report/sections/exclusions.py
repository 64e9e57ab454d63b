"""The data, and all that was kept out of the capture histories, with the reasons."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict

from apps.reports.report.document import Block, Heading
from apps.reports.report.sections.screening import rule_in_words
from apps.studies.models import Study
from apps.studies.models.labels import fish_labels
from apps.survival.results.document import Row, Table, Words, number, table
from apps.tracks.passages.histories import Snapshot
from apps.tracks.rules.fieldwork import Exclusion
from apps.tracks.rules.histories.tally import released_fish, tally
from apps.tracks.rules.tracks import Flag, Status, Verdict
from smoltweb.common.text import counted, natural
from smoltweb.common.times import from_microseconds

MOST_VISITS = 1000
LEFT_OUT: dict[str, str] = {
    Exclusion.NO_TAG: "No tag code is recorded for it.",
    Exclusion.AMBIGUOUS_CODE: "Its tag’s number fits more than one code.",
    Exclusion.NO_REACH: "No reach leaves its release site.",
    Flag.PREDATOR: "It is a tagged predator.",
}
DECIDED = {"accept": "Visit accepted", "reject": "Visit rejected", "exclude": "Excluded", "eaten": "Eaten"}


def exclusions(study: Study, snapshot: Snapshot) -> Iterator[Block]:
    counts, uploads = snapshot.counts, _uploads(study)
    yield Words(
        f"The study holds {counted(counts.detections, 'detection')}. Of these, "
        f"{counted(counts.strays, 'is a stray', 'are strays')}, of {counted(counts.stray_codes, 'code')} "
        "that no tag of the study has. Strays are in no history."
    )
    yield uploads
    yield Heading("Screening")
    limits = asdict(snapshot.thresholds)
    starts = [reach.start for reach in snapshot.histories.reaches]
    if len(set(starts)) == len(starts):
        del limits["two_branches"]
    yield Words(rule_in_words(limits["rule"], limits))
    yield from _visits(study, snapshot)
    yield Heading("Decisions, and fish left out")
    decisions, left_out = _decisions(study), _left_out(snapshot)
    yield Words(
        f"{counted(len(decisions.rows), 'decision was', 'decisions were')} made in review. "
        f"{counted(len(left_out.rows), 'tagged animal is', 'tagged animals are')} in no fit."
    )
    yield from (decisions, left_out)
    yield Heading("Fish heard, and lines not listening")
    silent = _not_listening(snapshot)
    yield Words(
        "Where a line was not listening for a fish, the model does not count that fish as missed there."
        if silent.rows
        else "No line counts as not listening for any fish."
    )
    yield from (silent, _heard(snapshot))


def _uploads(study: Study) -> Table:
    rows: list[Row] = [
        {
            "File": each.name,
            "Holds": each.kind,
            "Rows": (each.report or {}).get("rows"),
            "Uploaded": number(f"{each.job.created.astimezone(study.zone):%Y-%m-%d}"),
            "Status": "undone" if each.undone else "awaits approval" if each.is_held else each.job.status,
            "SHA-256 begins": number(each.sha256[:12]),
        }
        for each in study.uploads.select_related("job").order_by("pk")
    ]
    return table("Uploaded files", rows, is_detail=True)


def _visits(study: Study, snapshot: Snapshot) -> Iterator[Block]:
    """Counted as a fit counts them: of the fish that are fitted, and not once a fish was eaten."""
    tracks = [snapshot.tracks[fish.fish_id] for fish in snapshot.histories.fish if not fish.excluded]
    visits = [
        (track.fish.fish_id, visit)
        for track in tracks
        for visit in track.visits
        if not track.is_cut_before(visit)
    ]
    count = Counter(visit.status for _, visit in visits)
    later = sum(len(track.visits) for track in tracks) - len(visits)
    eaten = f" {counted(later, 'more visit')} came after a fish was eaten." if later else ""
    yield Words(
        f"Of {counted(len(visits), 'visit')}: {count[Status.ACCEPTED]:,} accepted, {count[Status.HELD]:,} "
        f"held for review and {count[Status.REJECTED]:,} rejected. Only accepted visits count.{eaten}"
    )
    unused = [(fish_id, visit) for fish_id, visit in visits if visit.status != Status.ACCEPTED]
    rows: list[Row] = [
        {
            "Fish": fish_id,
            "Line": visit.line,
            "Time": number(study.local(from_microseconds(visit.first_us))),
            "Hits": visit.detections,
            "Status": visit.status.value,
            "Reason": visit.reason,
        }
        for fish_id, visit in unused[:MOST_VISITS]
    ]
    notes = [f"These are the first {len(rows):,} of {len(unused):,}."] if len(rows) < len(unused) else []
    yield table("Held and rejected visits", rows, notes=notes)


def _decisions(study: Study) -> Table:
    labels = fish_labels(study)
    rows: list[Row] = [
        {
            "Fish": labels[each.fish_id],
            "Decision": DECIDED[each.verdict] + (f" at {each.line}" if each.line else ""),
            "Time": number(study.local(each.start) if each.start else ""),
            "Reason": each.reason,
            "By": str(each.author),
            "On": f"{each.created.astimezone(study.zone):%Y-%m-%d}",
        }
        for each in study.decisions.select_related("line", "author")
    ]
    return table("Decisions, in the order in which they were made", rows)


def _left_out(snapshot: Snapshot) -> Table:
    rows = []
    for fish in (each for each in snapshot.histories.fish if each.excluded):
        decisions = snapshot.tracks[fish.fish_id].decisions
        why = [LEFT_OUT[flag] for flag in fish.flags if flag in LEFT_OUT]
        why += [f"Excluded in review: {each.reason}" for each in decisions if each.verdict == Verdict.EXCLUDE]
        rows.append({"Animal": fish.fish_id, "Why": " ".join(why)})
    return table("Left out of every fit", rows)


def _not_listening(snapshot: Snapshot) -> Table:
    silent = Counter(
        (line, str(fish.covariates["river"]), str(fish.covariates["year"]))
        for fish in released_fish(snapshot.histories)
        if not fish.excluded
        for line in {*fish.not_listening, *fish.set_aside}
    )
    rows: list[Row] = [
        {"Line": key[0], "River": key[1], "Year": key[2], "Fish": silent[key]}
        for key in sorted(silent, key=lambda key: [*map(natural, key)])
    ]
    return table("Lines that were not listening", rows)


def _heard(snapshot: Snapshot) -> Table:
    rows: list[Row] = [
        {
            "River": river.river,
            "Line": line.line,
            "Released above it": line.released,
            "Heard": line.heard,
            "Not listening for": line.not_listening,
            "Removed above it": line.removed or None,
            "Awaiting a download": line.pending or None,
        }
        for river in tally(snapshot.histories)
        for line in river.lines
    ]
    return table("Fish released and heard at each line", rows)
