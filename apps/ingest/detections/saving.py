"""Save a file of detections, and say what became of them."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, time
from functools import partial

import polars as pl

from apps.ingest.clocks.corrections import duration_in_words
from apps.ingest.clocks.periods import joined
from apps.ingest.detections import storing
from apps.ingest.detections.copies import Copies, Copy
from apps.ingest.detections.downloads import listening_evidence
from apps.ingest.detections.matching import Matcher
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.exports.innovasea.vue import download_in_name
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.pieces import one_ahead
from apps.ingest.models import Download, Upload
from apps.ingest.records.draft import Draft
from apps.ingest.uploads.report import Report, count_reasons, matching_outcome
from apps.jobs.running import Run
from smoltweb.common.text import counted
from smoltweb.common.times import from_microseconds


def save_detections(upload: Upload, draft: Draft, frame: pl.DataFrame, run: Run) -> Report:
    study, changes = upload.study, list(draft.changes())
    draft.save(upload)
    batches = storing.keyed_batches(study, frame, draft.receivers)
    inserter, spells, matcher = storing.Inserter(upload), storing.Spells(), Matcher(study)
    reasons: Counter[str | None] = Counter()
    codes: set[int] = set()
    copies = Copies(upload, frame, draft.receivers)
    new, retimed = 0, copies.delete_replaced()
    # The database is the slowest part, so all else is done while it works.
    with ThreadPoolExecutor(1) as thread:
        for batch in one_ahead(batches):
            counting = thread.submit(count_reasons, matcher, batch, upload.pk)
            noting = thread.submit(spells.add, batch)
            progress = partial(_progress, run, reasons.total() / len(frame), len(batch) / len(frame))
            new += inserter.insert(copies.without_kept(batch), progress)
            noting.result()
            reasons += counting.result()
            codes.update(batch["code"].unique())
    content = draft.reading.content
    assert isinstance(content, Detections)
    content.repeats = len(frame) - reasons.total()
    # Known detections still change something, where they are the first proof that a receiver listened.
    proven = None if new else listening_evidence(study)
    _save_downloads(upload, list(spells.downloads(upload)))
    run.progress(0.95, "Checking the downloads")
    if any(receiver.pk in matcher.clocks.receivers for receiver in draft.receivers.values()):
        # Only now can it be told whether this is a copy of a log whose clock has been corrected.
        matcher, batches = Matcher(study), storing.keyed_batches(study, frame, draft.receivers)
        reasons = sum((count_reasons(matcher, batch, upload.pk) for batch in batches), Counter())
    draft.problems += map(_told_of, copies.found)
    if new or retimed or content.is_extract or proven != listening_evidence(study):
        study.begin_change()
    warn_of_ambiguities(draft, matcher, codes)
    new = max(new - retimed, 0)
    counts = {"new": new, "duplicates": len(frame) - new}
    if copies.found:
        counts |= {"copies": sum(len(each.pings) for each in copies.found), "retimed": retimed}
    return {**counts, **matching_outcome(reasons), "changes": changes}


def _progress(run: Run, done: float, batch: float, share: float) -> None:
    run.progress(0.4 + 0.55 * (done + batch * share), "Saving detections")


def _save_downloads(upload: Upload, downloads: list[Download]) -> None:
    """One for each receiver, though a workbook may have it on several sheets."""
    earlier = {each.receiver_id: each for each in upload.downloads.all()}
    Download.objects.bulk_create(each for each in downloads if each.receiver_id not in earlier)
    for download in downloads:
        if (same := earlier.get(download.receiver_id)) and download.rows:
            same.spells, same.rows = joined(same.heard, download.heard), same.rows + download.rows
            same.first, same.last = map(from_microseconds, (same.spells[0][0], same.spells[-1][1]))
            same.save()


def _told_of(copy: Copy) -> Problem:
    ahead = copy.pings["time_us"] - copy.pings["stored_us"]
    most = ahead[ahead.abs().arg_max() or 0]
    shift = f"{duration_in_words(abs(most))} {'earlier' if most < 0 else 'later'}"
    shift = shift if ahead.n_unique() == 1 else f"up to {shift}"
    kept = (
        "now at this file's times. To go back to the other's, undo this upload."
        if copy.replaces
        else "at the times that they had. To use this file's instead, undo the other upload."
    )
    message = (
        f"This is a copy of the log of receiver {copy.receiver} in {copy.other.name}, with other times: "
        f"{counted(len(ahead), 'ping')} in both, here {shift}. "
        f"They count once, {kept}"
    )
    return Problem(message, level="warning", upload=copy.other.pk)


def save_empty_download(upload: Upload, draft: Draft, content: Detections) -> Report:
    study, told = upload.study, "The file has no detections."
    if named := download_in_name(upload.name.rpartition("/")[2]):
        receiver, day = draft.receiver(*named[0]), datetime.combine(named[1], time(), study.zone)
        draft.save(upload)
        proven = listening_evidence(study)
        _save_downloads(upload, [Download(upload=upload, receiver=receiver, rows=0, first=day, last=day)])
        if proven != listening_evidence(study):
            study.begin_change()
        draft.warn(
            None,
            f"{told} From the file's name, receiver {receiver} was downloaded on {named[1]} and had heard "
            "nothing.",
        )
    elif not (content.events and len(content.events.frame)):  # or else they say who listened, and when
        unsaid = (
            f"when receiver {min(content.models)} was out" if content.models else "which receiver this is"
        )
        draft.warn(
            None,
            f"{told} Nothing says {unsaid}, so it does not yet count as having listened. Set "
            "heard_nothing on its deployment, or name the file as VUE does (VR2W_109924_20110718_1.csv).",
        )
    return {"new": 0, **matching_outcome(Counter()), "changes": []}


def warn_of_ambiguities(draft: Draft, matcher: Matcher, codes: set[int] | None = None) -> None:
    for ambiguity in matcher.codes.ambiguities:
        if codes is None or not codes.isdisjoint(ambiguity.codes):
            draft.warn(None, ambiguity.message)
