"""Read and delete stored detections. Each query names the codes, so that it can use the table's one index."""

from collections.abc import Callable, Iterable, Iterator

import polars as pl
from django.db import connection
from django.db.models import Exists, Max, Min, OuterRef, QuerySet

from apps.ingest.models import Detection, Download, HeardCode, Upload
from apps.studies.models import Study
from smoltweb.common.times import to_microseconds

BATCH_ROWS = 50_000
CODES_PER_QUERY = 500


def detections_of(studies: Iterable[int]) -> QuerySet[Detection]:
    return Detection.objects.filter(code__in=HeardCode.objects.filter(study__in=studies))


def count_stored_under(download: Download) -> int:
    """Those of its receiver that no earlier upload held."""
    return _of_receiver(download).filter(upload=download.upload_id).count()


def uploads_holding(download: Download, times_us: list[int]) -> list[tuple[int, int]]:
    """The time and upload of each detection of its receiver at one of these times."""
    return list(_of_receiver(download).filter(time_us__in=times_us).values_list("time_us", "upload"))


def stored_near(download: Download, codes: list[int], period: tuple[int, int]) -> pl.DataFrame:
    """The `key`, `code` and `stored_us` of what is stored under it, of these codes and in this period."""
    ends = max(period[0], to_microseconds(download.first)), min(period[1], to_microseconds(download.last))
    rows = Detection.objects.filter(
        receiver=download.receiver_id, upload=download.upload_id, time_us__range=ends
    )
    schema = dict.fromkeys(["key", "code", "stored_us"], pl.Int64)
    found = [pl.DataFrame(schema=schema)]
    for start in range(0, len(codes), CODES_PER_QUERY):
        some = rows.filter(code__in=codes[start : start + CODES_PER_QUERY]).values_list(
            "pk", "code", "time_us"
        )
        with connection.chunked_cursor() as cursor:
            cursor.execute(*some.query.sql_with_params())
            while fetched := cursor.fetchmany(BATCH_ROWS):
                found.append(pl.DataFrame(fetched, schema, orient="row"))
    return pl.concat(found)


def delete_by_key(keys: list[int]) -> int:
    return sum(
        Detection.objects.filter(pk__in=keys[start : start + CODES_PER_QUERY]).delete()[0]
        for start in range(0, len(keys), CODES_PER_QUERY)
    )


def _of_receiver(download: Download) -> QuerySet[Detection]:
    return detections_of([download.receiver.study_id]).filter(receiver=download.receiver_id)


def stored_batches(study: Study, columns: Iterable[str]) -> Iterator[list[tuple]]:
    """These columns of all the study's detections, in the order of the index."""
    codes = _codes(study)
    for start in range(0, len(codes), CODES_PER_QUERY):
        rows = Detection.objects.filter(code__in=codes[start : start + CODES_PER_QUERY])
        query = rows.order_by("code_id", "receiver_id", "time_us").values_list(*columns).query
        with connection.chunked_cursor() as cursor:
            cursor.execute(*query.sql_with_params())
            while fetched := cursor.fetchmany(BATCH_ROWS):
                yield fetched


def delete_detections(study: Study, uploads: list[Upload], progress: Callable[[float], None]) -> int:
    """Those that are stored under these uploads, and how many they were."""
    downloads = Download.objects.filter(upload__in=uploads, rows__gt=0)
    if not (receivers := set(downloads.values_list("receiver", flat=True))):
        return 0
    period = [to_microseconds(time) for time in downloads.aggregate(Min("first"), Max("last")).values()]
    rows = Detection.objects.filter(upload__in=uploads, receiver__in=receivers, time_us__range=period)
    codes, deleted = _codes(study), 0
    for start in range(0, len(codes), CODES_PER_QUERY):
        progress(start / len(codes))
        deleted += rows.filter(code__in=codes[start : start + CODES_PER_QUERY]).delete()[0]
    return deleted


def delete_unheard_codes(study: Study) -> None:
    """A code that is no longer heard must not make a tag's number ambiguous."""
    study.heard_codes.filter(~Exists(Detection.objects.filter(code=OuterRef("pk")))).delete()


def _codes(study: Study) -> list[int]:
    return sorted(study.heard_codes.values_list("pk", flat=True))
