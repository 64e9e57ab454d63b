"""The state of each download's clock, and those that need a person."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import QuerySet

from apps.ingest.clocks.applying import Clocks, true_periods
from apps.ingest.clocks.corrections import Correction, as_logged, error_in_words
from apps.ingest.clocks.periods import DAY, EARLIEST, MINUTE
from apps.ingest.clocks.proposals import Proposals
from apps.ingest.models import Download
from apps.studies.models import Study
from smoltweb.common.times import to_microseconds

LARGE_ERROR = MINUTE


@dataclass(frozen=True)
class DownloadClock:
    download: Download
    correction: Correction | None  # its own
    borrowed: list[Download]  # other downloads of the same log, whose corrections reach it
    proposal: Correction | None
    first: int  # as corrected
    last: int
    reason: str  # why it needs a person, or empty

    @property
    def logged_first(self) -> int:
        return to_microseconds(self.download.first)

    @property
    def logged_last(self) -> int:
        return to_microseconds(self.download.last)


def downloads_of(study: Study) -> QuerySet[Download]:
    downloads = Download.objects.filter(upload__study=study).order_by("pk")
    return downloads.select_related("receiver", "upload__job", "correction__set_by").defer("upload__report")


def impossible_clocks(study: Study) -> list[DownloadClock]:
    """Downloads with times that cannot be true, or with a large error that nobody has dealt with."""
    return [clock for clock in clocks_of(study, downloads_of(study)) if clock.reason]


def clocks_of(study: Study, downloads: Iterable[Download]) -> list[DownloadClock]:
    downloads = list(downloads)
    clocks, proposals = Clocks(study), Proposals(each.receiver_id for each in downloads)
    return [_clock(download, clocks, proposals.of(download)) for download in downloads]


def latest_possible(download: Download) -> int:
    """A day is allowed, for a server whose own clock or zone is wrong."""
    return to_microseconds(download.upload.job.created) + DAY


def _clock(download: Download, clocks: Clocks, proposal: Correction | None) -> DownloadClock:
    stored = getattr(download, "correction", None)
    logged = download.periods
    pieces = clocks.pieces(download.receiver_id, download.upload_id)
    periods = true_periods(logged, pieces)
    first, last = periods[0][0], max(end for _, end in periods)
    borrowed = clocks.borrowed.get(download.pk, [])
    covered = all(
        any(piece.since <= time < piece.until for piece in pieces) for time in (logged[0][0], logged[-1][1])
    )
    undecided = download.rows and not stored and not covered
    reason = ""
    if first < EARLIEST:
        reason = f"Its times start on {as_logged(first)[:10]} (UTC), so the receiver's clock had been reset."
    elif last > latest_possible(download):
        reason = f"Its times run to {as_logged(last)[:10]} (UTC), which is after the file was uploaded."
    elif undecided and proposal and abs(proposal.largest) >= LARGE_ERROR:
        reason = f"The receiver's events show that its clock was up to {error_in_words(proposal.largest)}."
    elif undecided and any(abs(p.true(p.until - 1) - p.until) >= LARGE_ERROR for p in pieces):
        reason = "Part of it is corrected through another download of the same log, and the rest is not."
    return DownloadClock(download, stored and Correction.of(stored), borrowed, proposal, first, last, reason)
