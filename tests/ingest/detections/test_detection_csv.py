from apps.ingest.detections import browsing
from apps.ingest.detections.browsing import FIELDS, Browser, Filters
from apps.ingest.detections.exporting import csv_chunks
from apps.ingest.models import Detection
from smoltweb.common.spreadsheets import csv_lines

AWKWARD = [
    (-1, -0.5, "°C"),
    (1_000, 1e-7, 'a "unit", or\r\ntwo'),
    (1_000_001, 1e22, "=1+1"),
    (120_000, 3.0, "-3"),
    (1_500_000_000_000_000, 0.0, ""),
    (253_402_300_799_000_000, None, " "),
]


def test_batches_are_written_as_the_csv_module_writes_each_row(study, loaded, monkeypatch):
    first = Detection.objects.first()
    for time_us, value, unit in AWKWARD:
        first.pk, first.time_us, first.sensor_value, first.sensor_unit = None, time_us, value, unit
        first.save()
    study.stations.filter(pk=study.stations.first().pk).update(name='@Weir, "left"')
    for size in (2, 1000):
        monkeypatch.setattr(browsing, "LARGEST_BATCH", size)
        for filters in (Filters(), Filters(matched=False), Filters(fish="nobody")):
            browser = Browser(study, filters)
            expected = "".join(csv_lines(FIELDS, (row.values() for row in browser.rows())))
            assert b"".join(csv_chunks(browser)).decode() == expected
