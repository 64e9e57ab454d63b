"""Which deployments the downloads speak for. Ask here: a Download's first and last can span years."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import Q

from apps.ingest.clocks.applying import Clocks, true_periods
from apps.ingest.clocks.listening import Proof
from apps.ingest.clocks.periods import DAY, HOUR, NEVER, SECOND, Periods, clipped, joined
from apps.ingest.detections.extracts import Extract, extracts_of
from apps.ingest.formats.event_kinds import EventKind
from apps.ingest.formats.exports.innovasea.vue import download_in_name
from apps.ingest.models import Download
from apps.ingest.models.events import ReceiverEvent, ReceiverLog
from apps.studies.models import Deployment, Study
from smoltweb.common.times import from_microseconds, to_microseconds

# An empty log read later than this after a recovery may be of a deployment that nobody has recorded yet.
LONGEST_WAIT_FOR_DOWNLOAD = timedelta(days=60)
LONGEST_DAY = 36 * HOUR  # a file's name may be dated in another zone than the study's


@dataclass
class Evidence:
    """What the files show of one deployment, in true time as microseconds."""

    latest: int = -NEVER  # the latest time that a download reaches
    alive: Periods = ()  # it heard some code, or its log proves that it listened
    ended: int | None = None  # when its latest download was made, or its log ends, if a file says
    extracts: dict[Extract, tuple[int, int]] = field(default_factory=dict)  # its first and last row in each
    own_latest: int | None = None  # `latest`, of the files that are no extracts

    def add(
        self, latest: int, alive: Periods = (), ended: int | None = None, extract: Extract | None = None
    ) -> None:
        if extract:
            self.extracts[extract] = alive[0][0], latest
        else:
            self.own_latest = max(latest, self.own_latest or latest)
        self.latest, self.alive = max(self.latest, latest), joined(self.alive, alive)
        if ended is not None:
            self.ended = max(ended, self.ended or ended)


def latest_downloads(study: Study) -> dict[int, datetime]:
    """For each deployment (by key) of which a download is in, the latest true time in it that one reaches."""
    return {key: from_microseconds(each.latest) for key, each in listening_evidence(study).items()}


def listening_evidence(study: Study) -> dict[int, Evidence]:
    """For each deployment (by key) of which a download is in."""
    deployments: dict[int, list[Deployment]] = defaultdict(list)
    for deployment in study.deployments.order_by("start"):
        deployments[deployment.receiver_id].append(deployment)
    clocks, logs = Clocks(study), list(ReceiverLog.objects.filter(upload__study=study))
    dated = {(log.receiver_id, log.upload_id) for log in logs if log.running}
    with_logs: dict[int, list[Download]] = {log.receiver_id: [] for log in logs}
    found: dict[int, Evidence] = defaultdict(Evidence)
    days, extracts = _days_in_names(study), extracts_of(study)
    for download in Download.objects.filter(upload__study=study).iterator():
        receiver, upload = download.receiver_id, download.upload_id
        with_logs.get(receiver, []).append(download)
        pieces = clocks.pieces(receiver, upload)
        if download.rows:
            spells = true_periods(download.heard, pieces)
            _add_heard(found, spells, deployments[receiver], days.get(download.pk), extracts.get(upload))
        elif (receiver, upload) not in dated:
            [[day, _]] = true_periods([[to_microseconds(download.last)] * 2], pieces)
            for key, time in _reach_of_empty(from_microseconds(day), deployments[receiver]).items():
                found[key].add(to_microseconds(time), ended=to_microseconds(time))
    downloaded = {key: each.latest for key, each in found.items()}
    for receiver, proof in _proofs(study, logs, with_logs, clocks):
        for each in deployments[receiver]:
            start, end = _span(each)
            known = downloaded.get(each.pk)
            if (reached := proof.reach(start, end, known)) is not None:
                found[each.pk].add(reached, proof.covers(start, known, reached), reached)
    for each in (each for own in deployments.values() for each in own if each.pk in found):
        evidence = found[each.pk]
        # Empty downloads alone say that it listened and heard nothing.
        evidence.alive = evidence.alive or [[_span(each)[0], evidence.latest]]
        if evidence.ended is not None and evidence.ended < evidence.latest - LONGEST_DAY:
            evidence.ended = None  # a later file does not say when it was made
    return dict(found)


def _span(deployment: Deployment) -> tuple[int, int]:
    return to_microseconds(deployment.start), to_microseconds(deployment.end) if deployment.end else NEVER


def _add_heard(
    found: dict[int, Evidence],
    spells: Periods,
    deployments: list[Deployment],
    day: int | None,
    extract: Extract | None,
) -> None:
    for deployment in deployments:
        start, end = _span(deployment)
        if inside := joined([each for each in clipped(spells, start, end) if each[0] < end]):
            found[deployment.pk].add(inside[-1][1], inside, day and min(day, end), extract)


def _days_in_names(study: Study) -> dict[int, int]:
    """By download, the start of the day on which its file's name says that it was made, if that can be so."""
    downloads = Download.objects.filter(upload__study=study, rows__gt=0)
    days = {}
    for key, name, serial, loaded in downloads.values_list(
        "pk", "upload__name", "receiver__serial", "upload__job__created"
    ):
        if (named := download_in_name(name.rpartition("/")[2])) and named[0].serial == serial:
            day = datetime.combine(named[1], datetime.min.time(), study.zone)
            if day <= loaded:
                days[key] = to_microseconds(day)
    return days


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
