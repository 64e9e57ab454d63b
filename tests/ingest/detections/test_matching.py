from datetime import UTC, datetime

import polars as pl
import pytest

from apps.ingest.detections.codes import match_codes
from apps.ingest.detections.matching import Matcher
from apps.ingest.models import Detection, HeardCode, Upload
from apps.jobs.models import Job
from apps.studies.identifiers import split_code
from smoltweb.common.times import to_microseconds


def matched(heard, tagged):
    matches = match_codes(
        {split_code(code): key for key, code in enumerate(heard)},
        {split_code(code): key for key, tag in enumerate(tagged) for code in tag.split("|")},
    )
    return {heard[code]: tagged[tag] for code, tag in matches.tags.items()}, [
        heard[code] for code in matches.ambiguous
    ]


@pytest.mark.parametrize(
    ("heard", "tagged", "matches", "ambiguous"),
    [
        (["A-1", "B-1"], ["A-1"], {"A-1": "A-1"}, []),
        (["A-1"], ["1"], {"A-1": "1"}, []),
        (["A-1", "B-1"], ["1"], {}, ["A-1", "B-1"]),
        (["A-1", "B-1"], ["1", "B-1"], {"A-1": "1", "B-1": "B-1"}, []),
        (["A-1", "B-1"], ["1|B-1"], {"B-1": "1|B-1"}, ["A-1"]),
        (["1"], ["A-1"], {"1": "A-1"}, []),
        (["1", "A-1"], ["1"], {"1": "1", "A-1": "1"}, []),
        (["1"], ["A-1", "B-1"], {}, ["1"]),
        (["1", "B-1"], ["A-1"], {}, ["1"]),
        (["A-344"], ["000344"], {}, []),
    ],
)
def test_a_number_alone_matches_only_where_it_has_one_meaning(heard, tagged, matches, ambiguous):
    assert matched(heard, tagged) == (matches, ambiguous)


def may(day):
    return datetime(2020, 5, day, tzinfo=UTC)


def test_fish_and_stations_are_found_by_time(study):
    site = study.places.create(name="Trap", is_release_site=True, is_line=True)
    river, tag = study.rivers.create(name="Bush"), study.tags.create()
    study.tag_codes.create(tag=tag, space="A", number="1")
    fish = []
    for released, recovered in [(may(3), may(6)), (may(8), None)]:
        group = study.release_groups.create(name="G", river=river, release_site=site, release_time=released)
        fish.append(
            study.fish.create(
                fish_id=str(released), release_group=group, tag=tag, recovered_time=recovered
            ).pk
        )
    receiver = study.receivers.create(serial="7")
    weir, bay = study.stations.create(name="Weir", line=site), study.stations.create(name="Bay")
    study.deployments.create(receiver=receiver, station=weir, start=may(1), end=may(10))
    study.deployments.create(receiver=receiver, station=bay, start=may(12))
    upload = Upload.objects.create(study=study, job=Job.objects.create(kind="upload"), size=0)
    ours, other = (HeardCode.objects.create(study=study, space="A", number=n) for n in "12")
    for code, day in [(other, 1), *((ours, day) for day in (2, 3, 6, 8, 10, 12))]:
        Detection.objects.create(
            code=code, receiver=receiver, time_us=to_microseconds(may(day)), upload=upload
        )

    matcher = Matcher(study)
    found = pl.concat(matcher.batches(matcher.heard.values(), rows=3)).sort("time_us")

    assert found.select("fish", "station", "reason").rows() == [
        (None, weir.pk, "stray"),
        (None, weir.pk, "before_release"),
        (fish[0], weir.pk, None),
        (None, weir.pk, "after_recovery"),
        (fish[1], weir.pk, None),
        (fish[1], None, "outside_deployment"),
        (fish[1], bay.pk, "no_line"),
    ]
    assert sum(len(batch) for batch in matcher.batches()) == 6
