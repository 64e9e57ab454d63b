"""One fish's detections in time order, each with the file that it came from."""

import polars as pl
from django.core.cache import cache
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from apps.ingest.detections.browsing import Browser, Filters
from apps.ingest.detections.matching import Reason
from apps.ingest.models import from_microseconds
from apps.studies.decorators import study_page
from apps.studies.models import Fish, Study

ROWS_PER_PAGE, CACHED_SECONDS = 100, 600
REASONS = {
    Reason.OUTSIDE_DEPLOYMENT.value: "Not used: the receiver was at no station then.",
    Reason.NO_LINE.value: "Not used: the station is on no line.",
}


def detections_of(study: Study, fish: Fish) -> pl.DataFrame:
    key = f"fish-detections:{study.pk}:{study.revision}:{fish.pk}"
    if (table := cache.get(key)) is None:
        table = Browser(study, Filters(fish=fish.fish_id)).table()
        cache.set(key, table, CACHED_SECONDS)
    return table


@study_page()
def fish_detections(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fish = get_object_or_404(study.fish, pk=pk)
    table = detections_of(study, fish)
    counts = table.group_by("upload", maintain_order=True).len().rows()
    uploads = study.uploads.in_bulk([key for key, _ in counts])
    addresses = {key: upload.get_absolute_url() for key, upload in uploads.items()}
    page = Paginator(range(len(table)), ROWS_PER_PAGE).get_page(request.GET.get("page"))

    def local(time_us: int) -> str:
        return f"{from_microseconds(time_us).astimezone(study.zone):%Y-%m-%d %H:%M:%S %Z}"

    rows = [
        row
        | {
            "time": local(row["time_us"]),
            "logged": local(row["logged_us"]) if row["logged_us"] != row["time_us"] else "",
            "file": uploads.get(row["upload"]),
            "address": addresses.get(row["upload"]),
            "note": REASONS.get(row["reason"], ""),
        }
        for row in table.slice((page.number - 1) * ROWS_PER_PAGE, ROWS_PER_PAGE).iter_rows(named=True)
    ]
    files = [(uploads.get(key), addresses.get(key), count) for key, count in counts]
    context = {"study": study, "fish": fish, "page": page, "rows": rows, "files": files}
    return render(request, "tracks/review/detections.html", context)
