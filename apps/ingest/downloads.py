"""Which deployments the downloads speak for. Ask here: a Download's first and last can span years."""

from collections import defaultdict
from datetime import datetime, timedelta

from apps.ingest.models import Download, from_microseconds, to_microseconds
from apps.studies.models import Deployment, Study

# An empty log read later than this after a recovery may be of a deployment that nobody has recorded yet.
LONGEST_WAIT_FOR_DOWNLOAD = timedelta(days=60)


def latest_downloads(study: Study) -> dict[int, datetime]:
    """For each deployment (by key) of which a download is in, the latest time in it that one reaches."""
    deployments: dict[int, list[Deployment]] = defaultdict(list)
    for deployment in study.deployments.order_by("start"):
        deployments[deployment.receiver_id].append(deployment)
    latest: dict[int, datetime] = {}
    for download in Download.objects.filter(upload__study=study).iterator():
        for key, time in reach_of(download, deployments[download.receiver_id]).items():
            latest[key] = max(time, latest.get(key, time))
    return latest


def reach_of(download: Download, deployments: list[Deployment]) -> dict[int, datetime]:
    """The same for one download, given its receiver's deployments in order."""
    if not download.rows:
        return _reach_of_empty(download.last, deployments)
    spells = download.spells or [[to_microseconds(download.first), to_microseconds(download.last)]]
    reached = {}
    for deployment in deployments:
        start = to_microseconds(deployment.start)
        end = to_microseconds(deployment.end) if deployment.end else spells[-1][1] + 1
        if inside := [last for first, last in spells if first < end and last >= start]:
            reached[deployment.pk] = from_microseconds(min(inside[-1], end))
    return reached


def _reach_of_empty(day: datetime, deployments: list[Deployment]) -> dict[int, datetime]:
    """An empty log is of the last deployment before its day: one that starts on that day comes after it."""
    earlier = [deployment for deployment in deployments if deployment.start < day]
    if not earlier:
        return {}
    end = earlier[-1].end or day
    return {earlier[-1].pk: min(day, end)} if day - end <= LONGEST_WAIT_FOR_DOWNLOAD else {}
