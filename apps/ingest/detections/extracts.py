"""Which uploads are extracts. Their reports say so, and an undo takes their downloads away."""

from typing import NamedTuple

from django.db.models import Q

from apps.ingest.formats.detections import is_one_download
from apps.studies.models import Study
from smoltweb.common.times import to_microseconds

NETWORKS = ("otn", "glatos", "etn")  # release 0.2.0 read these, and its reports give only the format


class Extract(NamedTuple):
    sha256: str
    loaded: int  # it was made before this time, in microseconds


def extracts_of(study: Study) -> dict[int, Extract]:
    """By upload. The same bytes, sent earlier as a plain file, are that extract too."""
    live = study.uploads.filter(undone=None, report__has_key="matched").exclude(kind="archive")
    unsaid = Q(report__format__in=NETWORKS) & ~Q(report__has_key="extract")
    digests = set(live.filter(report__extract=True).values_list("sha256", flat=True))
    for digest, report in live.filter(unsaid).values_list("sha256", "report"):
        if report and not is_one_download(report["format"], report.get("receivers", 0)):
            digests.add(digest)
    first: dict[str, Extract] = {}
    uploads = live.order_by("job__created").values_list("pk", "sha256", "job__created") if digests else ()
    return {
        key: first.setdefault(digest, Extract(digest, to_microseconds(loaded)))
        for key, digest, loaded in uploads
        if digest in digests
    }
