import random
from collections import defaultdict
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from apps.ingest.detections import batches
from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.models import Detection
from apps.ingest.uploads.report import describe

HEADER = "time (UTC),receiver,tag,sensor_value\n"
VUE_PING, THELMA_PING = (f"2020-05-02 01:02:03,101,{space}-352,\n" for space in ("A69-1303", "R64K-69kHz"))


def stored():
    return sorted((str(each.code), each.sensor_value) for each in Detection.objects.all())


def test_a_ping_under_two_spellings_in_one_file_counts_once(load):
    content = HEADER + VUE_PING + THELMA_PING.replace(",\n", ",1.5\n")
    inspected = describe(read_file(content.encode(), Options()), [])
    report = load(content).report
    assert (inspected["tags"], inspected["duplicates"]) == (1, 1)
    assert [report[key] for key in ("tags", "new", "duplicates", "strays")] == [1, 1, 1, 1]
    assert stored() == [("R64K-69KHZ-352", 1.5)]


@pytest.mark.parametrize(("first", "second"), [(VUE_PING, THELMA_PING), (THELMA_PING, VUE_PING)])
def test_a_ping_under_two_spellings_in_two_files_counts_once(load, first, second):
    load(HEADER + first)
    others = second.replace(":03", ":04") + second.replace(",101,", ",102,")
    report = load(HEADER + second + others).report
    assert (report["new"], report["duplicates"]) == (2, 1)
    written = [ping.split(",")[2].upper() for ping in (first, second, second)]
    assert [code for code, _ in stored()] == sorted(written)


def test_one_number_in_two_code_spaces_is_two_pings(load):
    assert load(HEADER + VUE_PING + VUE_PING.replace("1303", "1601")).report["new"] == 2


def test_small_batches_store_what_a_plain_count_finds(load, monkeypatch):
    monkeypatch.setattr(batches, "ROWS_AT_ONCE", 60)
    chance, start = random.Random(1), 1_600_000_001

    def pings():
        """Code 1 fills several batches by itself."""
        return [
            (start + 7200 * chance.randrange(150), chance.choice("78"), chance.choice("111123456"), value)
            for value in chance.choices([None, 1.5, 2.5], k=400)
        ]

    expected = {}
    for rows in (pings(), pings()):
        values = defaultdict(list)
        for *key, value in rows:
            values[tuple(key)] += [value] if value else []
        lines = [f"{datetime.fromtimestamp(t, UTC)},{r},{c},{value or ''}\n" for t, r, c, value in rows]
        upload, new = load(HEADER + "".join(lines)), len(values.keys() - expected.keys())
        expected = {key: min(each, default=None) for key, each in values.items()} | expected
        assert (upload.report["new"], upload.report["strays"]) == (new, len(values))
        assert upload.downloads.count() == 2
        for download in upload.downloads.all():
            times = sorted(t * 10**6 for t, r, _ in values if r == download.receiver.serial)
            silences = [pair for pair in pairwise(times) if pair[1] - pair[0] > 6 * 3600 * 10**6]
            ends = [times[0], *(time for pair in silences for time in pair), times[-1]]
            assert (download.rows, [time for spell in download.spells for time in spell]) == (
                len(times),
                ends,
            )
    found = Detection.objects.values_list("time_us", "receiver__serial", "code__number", "sensor_value")
    assert {(t // 10**6, r, c): value for t, r, c, value in found} == expected
