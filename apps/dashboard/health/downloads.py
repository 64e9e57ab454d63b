"""Checks of deployments against downloads."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.urls import reverse

from apps.dashboard.health.findings import Finding, add_form, change_form, upload_form
from apps.ingest.clocks.applying import Clocks, true_periods
from apps.ingest.clocks.flags import impossible_clocks
from apps.ingest.clocks.listening import not_loaded
from apps.ingest.models import Download
from apps.ingest.models.events import ReceiverLog
from apps.studies.models import Deployment, Receiver, Study
from apps.studies.times import FIRST_YEAR, LAST_YEAR
from apps.tracks.rules.fieldwork import DeploymentRecord
from smoltweb.common.text import counted
from smoltweb.common.times import from_microseconds, to_microseconds

# Tags are heard on deck and in the van, just before a receiver goes in and after it comes out.
TIME_ON_DECK = timedelta(days=1)

Period = tuple[int, int]  # in microseconds


def undownloaded(
    study: Study, deployments: list[DeploymentRecord], now: datetime
) -> tuple[list[Finding], list[Finding]]:
    """The deployments with no download: those that are over, and those still out. Not all of them owe one."""
    recovered, still_out, upload = [], [], upload_form(study)
    for each in deployments:
        if (
            each.lost
            or each.heard_nothing
            or each.latest_download
            or each.outside_the_run
            or each.start > now
        ):
            continue
        subject, form = each.name, change_form("deployment", each.key)
        if each.end and each.end <= now:
            detail = f"Out from {study.local(each.start)} to {study.local(each.end)}."
            remedies = {"Upload its file": upload, "Mark it as lost, or as having heard nothing": form}
            recovered.append(Finding(subject, detail, remedies))
        else:
            remedies = {"Upload its file": upload, "Record its recovery or loss": form}
            still_out.append(Finding(subject, f"Out since {study.local(each.start)}.", remedies))
    return recovered, still_out


def fallen_silent(study: Study, deployments: list[DeploymentRecord]) -> Iterator[Finding]:
    for each in deployments:
        if each.silences:
            times = " and ".join(
                f"from {study.local(s.start)} to {study.local(s.end)}" for s in each.silences
            )
            remedies = {
                "Upload its file": upload_form(study),
                "Say that it listened, or had stopped": reverse(
                    "admin:field-download", args=[study.slug, each.key]
                ),
            }
            yield Finding(
                each.name, f"Nothing is loaded {times}, when fish should have been passing.", remedies
            )


def counted_but_not_loaded(study: Study) -> Iterator[Finding]:
    """The logs whose daily counts show detections on days of which no download holds any."""
    logs = ReceiverLog.objects.filter(upload__study=study, heard__isnull=False)
    downloads = defaultdict(list)
    for download in Download.objects.filter(receiver__in=logs.values("receiver")):
        downloads[download.receiver_id].append(download)
    for log in logs.select_related("receiver", "upload").defer("upload__report").order_by("pk"):
        if days := not_loaded(log.heard or [], downloads[log.receiver_id]):
            first, last = (f"{from_microseconds(time):%Y-%m-%d}" for time in (days[0][0], days[-1][1]))
            detail = f"None are loaded for {counted(len(days), 'day')} between {first} and {last}."
            remedies = {
                "Upload its whole detection export": upload_form(study),
                "See its events": reverse("upload-detail", args=[study.slug, log.upload_id]),
            }
            yield Finding(f"Receiver {log.receiver} in {log.upload}", detail, remedies)


def undeployed(study: Study) -> tuple[list[Finding], list[Finding]]:
    """The receivers that heard tags but have no deployment, and those that heard some outside theirs."""
    deployments: dict[int, list[Deployment]] = defaultdict(list)
    for deployment in study.deployments.order_by("start"):
        deployments[deployment.receiver_id].append(deployment)
    outside: dict[Receiver, list[tuple[Period, int]]] = defaultdict(list)
    downloads = Download.objects.filter(upload__study=study, rows__gt=0).select_related("receiver")
    clocks = Clocks(study)
    for download in downloads.order_by("receiver__serial", "pk").iterator():
        spells = true_periods(download.heard, clocks.pieces(download.receiver_id, download.upload_id))
        for period in _outside(spells, deployments[download.receiver_id]):
            outside[download.receiver].append((period, download.pk))
    never, partly = [], []
    for receiver, periods in outside.items():
        (first, _), earliest = min(periods)
        last = max(last for (_, last), _ in periods)
        since, until = _local(study, first), _local(study, last)
        remedies = {"Add its deployment": add_form(study, "deployment", receiver=receiver.pk, start=since)}
        if own := deployments[receiver.pk]:
            nearest = min(own, key=lambda each: abs(to_microseconds(each.start) - first))
            remedies["Correct the dates"] = change_form("deployment", nearest.pk)
            remedies["Correct the clock"] = reverse("download-clock", args=[study.slug, earliest])
            detail = f"They lie between {since} and {until}."
            partly.append(Finding(f"Receiver {receiver}", detail, remedies))
        else:
            never.append(Finding(f"Receiver {receiver}", f"It heard tags from {since} to {until}.", remedies))
    return never, partly


def _outside(spells: list[list[int]], deployments: list[Deployment]) -> Iterator[Period]:
    margin = TIME_ON_DECK // timedelta(microseconds=1)
    covered = [
        (to_microseconds(each.start) - margin, to_microseconds(each.end) + margin if each.end else 2**63)
        for each in deployments
    ]
    for first, last in spells:
        for start, end in covered:
            if start <= last and end > first:
                if first < start:
                    yield first, start
                first = end
        if first <= last:
            yield first, last


def _local(study: Study, time_us: int) -> str:
    time = from_microseconds(time_us)
    return study.local(time) if FIRST_YEAR <= time.year <= LAST_YEAR else f"{time:%Y-%m-%d %H:%M}"


def wrong_clocks(study: Study) -> Iterator[Finding]:
    for each in impossible_clocks(study):
        remedy = {"Correct the clock": reverse("download-clock", args=[study.slug, each.download.pk])}
        yield Finding(f"Receiver {each.download.receiver} in {each.download.upload}", each.reason, remedy)
