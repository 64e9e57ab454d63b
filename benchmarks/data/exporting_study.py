"""Run inside a site: fill a simulated study's table of detections directly, and print what that took."""

import io
import json
import sys
from pathlib import Path

import django
import numpy as np
import polars as pl

from benchmarks.data import downloads

CODES_AT_ONCE = 100


def main(rows: int, folder: Path) -> None:
    django.setup()
    from django.core.management import call_command
    from django.db import connection, transaction

    from apps.accounts.models import User
    from apps.ingest.detections.inserting import write_rows
    from apps.studies.models import Study

    few = downloads.write_vue(folder / "few.csv", 50_000, seed=1)  # it makes the heard codes
    files = [*downloads.write_sheets(folder), few.path]
    call_command("load", "study", *files, "--timezone", "UTC", stdout=io.StringIO())
    study, random = Study.objects.get(), np.random.default_rng(1)
    codes = np.array(sorted(study.heard_codes.values_list("pk", flat=True)))
    receivers = np.array(sorted(study.receivers.values_list("pk", flat=True)))
    upload, before, more = study.uploads.get(kind="detections").pk, _bytes(), rows - few.distinct
    for start in range(0, len(codes), CODES_AT_ONCE):
        own = codes[start : start + CODES_AT_ONCE]
        count = more * (start + len(own)) // len(codes) - more * start // len(codes)
        has_sensor = pl.col("code") % 5 == 0
        pings = pl.DataFrame(
            {
                "code": random.choice(own, count),
                "receiver": random.choice(receivers, count),
                # Distinct, and on half seconds, so none is in the file that was loaded.
                "time_us": (downloads.START + random.choice(downloads.SEASON_SECONDS, count, replace=False))
                * 1_000_000
                + 500_000,
                "depth": random.gamma(2, 2, count).round(2),
            }
        ).with_columns(
            sensor_value=pl.when(has_sensor).then("depth"), sensor_unit=pl.when(has_sensor).then(pl.lit("m"))
        )
        with transaction.atomic():
            write_rows(pings.sort("code", "receiver", "time_us"), upload, may_be_stored=False)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")  # as autovacuum would soon do
    token = io.StringIO()
    call_command("token", User.objects.create_superuser("reader").username, stdout=token)
    print(json.dumps({"token": token.getvalue().strip(), "bytes_a_row": (_bytes() - before) / more}))


def _bytes() -> int:
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_total_relation_size('ingest_detection')"
            if connection.vendor == "postgresql"
            else "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        )
        return cursor.fetchone()[0]


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
