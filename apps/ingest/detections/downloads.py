"""Which deployments the downloads speak for. Ask here: a Download's first and last can span years."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Q

from apps.ingest.clocks.applying import Clocks, true_periods
from apps.ingest.clocks.corrections import Piece
from apps.ingest.clocks.listening import Proof
from apps.ingest.clocks.periods import DAY, NEVER, SECOND
from apps.ingest.formats.event_kinds import EventKind
from apps.ingest.models import Download
from apps.ingest.models.events import ReceiverEvent, ReceiverLog
from apps.studies.models import Deployment, Study
from smoltweb.common.times import from_microseconds, to_microseconds

# An empty log read later than this after a recovery may be of a deployment that nobody has recorded yet.
LONGEST_WAIT_FOR_DOWNLOAD = timedelta(days=60)


def latest_downloads(study: Study) -> dict[int, datetime]:
    """For each deployment (by key) of which a download is in, the latest true time in it that one reaches."""
    deployments: dict[int, list[Deployment]] = defaultdict(list)
    for deployment in study.deployments.order_by("start"):
        deployments[deployment.receiver_id].append(deployment)
    clocks, logs = Clocks(study), list(ReceiverLog.objects.filter(upload__study=study))
    dated = {(log.receiver_id, log.upload_id) for log in logs if log.running}
    with_logs: dict[int, list[Download]] = {log.receiver_id: [] for log in logs}
    latest: dict[int, datetime] = {}
    for download in Download.objects.filter(upload__study=study).iterator():
        receiver, upload = download.receiver_id, download.upload_id
        with_logs.get(receiver, []).append(download)
        if download.rows or (receiver, upload) not in dated:
            for key, time in reach_of(
                download, deployments[receiver], clocks.pieces(receiver, upload)
            ).items():
                latest[key] = max(time, latest.get(key, time))
    downloaded = {key: to_microseconds(time) for key, time in latest.items()}
    for receiver, proof in _proofs(study, logs, with_logs, clocks):
        for each in deployments[receiver]:
            start, end = to_microseconds(each.start), to_microseconds(each.end) if each.end else None
            if (reached := proof.reach(start, end, downloaded.get(each.pk))) is not None:
                time = from_microseconds(reached)
                latest[each.pk] = max(time, latest.get(each.pk, time))
    return latest


def reach_of(
    download: Download, deployments: list[Deployment], pieces: list[Piece] | None = None
) -> dict[int, datetime]:
    """The same for one download, given its receiver's deployments in order and its clock's correction."""
    if not download.rows:
        [[day, _]] = true_periods([[to_microseconds(download.last)] * 2], pieces or [])
        return _reach_of_empty(from_microseconds(day), deployments)
    spells = true_periods(download.heard, pieces or [])
    reached = {}
    for deployment in deployments:
        start = to_microseconds(deployment.start)
        end = to_microseconds(deployment.end) if deployment.end else NEVER
        if inside := [last for first, last in spells if first < end and last >= start]:
            reached[deployment.pk] = from_microseconds(min(max(inside), end))
    return reached


def _reach_of_empty(day: datetime, deployments: list[Deployment]) -> dict[int, datetime]:
    """An empty log is of the last deployment before its day: one that starts on that day comes after it."""
    earlier = [deployment for deployment in deployments if deployment.start < day]
    if not earlier:
        return {}
    end = earlier[-1].end or day
    return {earlier[-1].pk: min(day, end)} if day - end <= LONGEST_WAIT_FOR_DOWNLOAD else {}


def _proofs(
    study: Study, logs: list[ReceiverLog], downloads: dict[int, list[Download]], clocks: Clocks
) -> Iterator[tuple[int, Proof]]:
    """Each with its receiver. A log whose own checks put its clock a day out needs a correction first."""
    if not logs:
        return
    far_out = Q(kind=EventKind.CLOCK) & (Q(value__gt=DAY / SECOND) | Q(value__lt=-DAY / SECOND))
    events = ReceiverEvent.objects.filter(far_out | Q(kind=EventKind.DOWNLOADED), upload__study=study)
    times = defaultdict(list)
    for receiver, upload, kind, time in events.values_list("receiver", "upload", "kind", "time_us"):
        times[receiver, upload, kind].append(time)
    for log in logs:
        key = log.receiver_id, log.upload_id
        if (pieces := clocks.pieces(*key)) or not times[*key, EventKind.CLOCK]:
            downloaded = times[*key, EventKind.DOWNLOADED]
            yield log.receiver_id, Proof.of(log, pieces, downloads[log.receiver_id], downloaded)
