from datetime import UTC, datetime, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from apps.studies.identifiers import split_code
from apps.studies.measurements import Size
from apps.studies.models import Fish, ReleaseGroup, Tag
from apps.studies.plausibility.amounts import Amounts, Sizes, life_slip
from apps.studies.plausibility.codes import Codes, one_apart
from apps.studies.plausibility.dates import Tense, out_of_time
from apps.studies.plausibility.slips import Level
from tests.studies.records import admin_url

API = "/api/v1/studies/bush/"
RUN = [f"A69-1303-{number}" for number in range(4330, 4350) if number != 4335]
HEXADECIMAL = ["0A6B", "06AA", "D24A", "C569", "BDB6", "1234"]
SMOLTS = [Size(length, round((length / 10) ** 3 / 100, 1)) for length in range(130, 171, 5)]
EELS = [Size(length, (length / 10) ** 3 / 500) for length in range(600, 701, 20)]


def code_slip(text, others):
    return Codes(map(split_code, [text, *others])).slip(split_code(text))


@pytest.mark.parametrize(
    ("text", "others", "code", "level", "words"),
    [
        (
            "A69-1303-43O5",
            [],
            "tag_characters",
            Level.IMPOSSIBLE,
            "letter O in its number. If it is A69-1303-4305",
        ),
        ("A69-1303-l335", RUN, "tag_characters", Level.IMPOSSIBLE, "A69-1303-1335"),
        ("14I86", [], "tag_characters", Level.IMPOSSIBLE, "14186"),
        ("R64K-43O5", [], "tag_characters", Level.IMPOSSIBLE, "4305"),
        ("A69-1303-43 35", [], "tag_characters", Level.IMPOSSIBLE, "a space"),
        ("A69-1303-43S5", [], "tag_characters", Level.IMPOSSIBLE, "digits alone"),
        ("A69-1303-43B5", RUN, "tag_characters", Level.DOUBTFUL, "has a letter"),
        ("OA6C", HEXADECIMAL, "tag_characters", Level.IMPOSSIBLE, "0A6C"),
        ("JSATS-3E788", [], "tag_characters", Level.IMPOSSIBLE, "four hexadecimal"),
        ("A69-13O3-4335", [], "tag_code_space", Level.IMPOSSIBLE, "A69-1303-4335"),
        ("A69 1303-4335", [], "tag_code_space", Level.IMPOSSIBLE, "A69-1303-4335"),
        ("69-1303-4335", [], "tag_code_space", Level.IMPOSSIBLE, "A69-1303-4335"),
        ("A69-133-4335", [], "tag_code_space", Level.IMPOSSIBLE, "too few"),
        ("A69-1303", [], "tag_code_space", Level.IMPOSSIBLE, "alone"),
        ("A69-1033-4335", RUN, "tag_code_space", Level.DOUBTFUL, "A69-1303 of other tags"),
        ("A96-1303-4335", RUN, "tag_code_space", Level.DOUBTFUL, "A69-1303 of other tags"),
        ("A69-1303-43355", RUN, "tag_digits", Level.DOUBTFUL, "too many"),
        ("A69-1303-435", RUN, "tag_digits", Level.DOUBTFUL, "lacks 4335"),
        ("A69-1303-43500", RUN, "tag_digits", Level.UNUSUAL, "too many"),
        ("3E788", HEXADECIMAL, "tag_digits", Level.DOUBTFUL, "five digits"),
    ],
)
def test_a_code_that_would_never_be_heard(text, others, code, level, words):
    slip = code_slip(text, others)
    assert (slip.code, slip.level) == (code, level) and words in slip.message


@pytest.mark.parametrize(
    ("text", "others"),
    [
        *((text, HEXADECIMAL) for text in ("3E78", "A6B", "G72051F83", "JSATS-3E78")),
        *((text, RUN) for text in ("000344", "A69-1303-000344", "A69-1303-61234", "A69-1601-4335", "OPI-12")),
        ("A69-1602-7", ["A69-1601-1", "A69-1601-2"]),
        ("1000", map(str, range(980, 1000))),
        ("A69-9002-3E78", RUN),
        ("L101", ["L102", "L103"]),
    ],
)
def test_a_code_that_is_right(text, others):
    assert code_slip(text, others) is None


def test_one_apart():
    assert all(one_apart("4335", other) for other in ("4385", "435", "43355", "3435", "4353", "14335"))
    assert not any(one_apart("4335", other) for other in ("4335", "5334", "43", "4453", "33551"))


@pytest.mark.parametrize(
    ("size", "species", "others", "words"),
    [
        (Size(1520, None), "", SMOLTS, "type 152."),
        (Size(1520, 35), "Salmo salar", [], "type 152."),
        (Size(1520, None), "", [], "type 152."),
        (Size(1520, None), "", [Size(1520, None), *[Size(150, None)] * 3], "type 152."),
        (Size(1520, None), "", [Size(1480, None), Size(150, None)] * 20, "type 152."),
        (Size(1520, None), "Atlantic salmon", [Size(1500, None)] * 9, "type 152."),
        (Size(15, None), "", SMOLTS, "centimetres, type 150."),
        (Size(14.5, 30), "", [], "type 145."),
        (Size(0.15, None), "", SMOLTS, "metres, type 150."),
        (Size(510, None), "", SMOLTS, "swapped, type 150."),
        (
            Size(140, 270),
            "",
            SMOLTS,
            "weighs about 27.4 g, not 270 g. If the mass has a digit too many, type 27.",
        ),
        (Size(150, 0.034), "", [], "kilograms, type 34."),
        (Size(None, 340), "", SMOLTS, "type 34."),
        (Size(65, 550), "European eel", EELS, "type 650."),
    ],
)
def test_a_size_that_is_off(size, species, others, words):
    assert words in Sizes([size, *others], species, False).slip(size).message


@pytest.mark.parametrize(
    ("size", "species", "others"),
    [
        (Size(780, 4900), "Salmo salar", SMOLTS),
        (Size(780, None), "Salmo salar", SMOLTS),
        (Size(240, None), "Salmo salar", SMOLTS),
        (Size(1520, 24_000), "", SMOLTS),
        (Size(2100, None), "Atlantic sturgeon", []),
        (Size(650, 550), "", SMOLTS),
        (Size(650, 550), "Anguilla anguilla", []),
        (Size(79, 5.2), "Chinook", []),
    ],
)
def test_a_size_that_is_right(size, species, others):
    assert Sizes([size, *others], species, False).slip(size) is None


@pytest.mark.parametrize(
    ("days", "words"), [(870, "type 87."), (2088, "hours, type 87."), (0.25, "years"), (60, ""), (120, "")]
)
def test_tag_lives(days, words):
    slip = life_slip("life_days", days, Amounts([days, *[87] * 9], 1.4))
    assert words in slip.message if words else slip is None


@pytest.mark.parametrize(
    ("days", "tense", "level"),
    [
        (1, Tense.PLANNED, None),
        (21, Tense.PLANNED, Level.UNUSUAL),
        (200, Tense.PLANNED, Level.DOUBTFUL),
        (5000, Tense.PLANNED, Level.IMPOSSIBLE),
        (21, Tense.PAST, Level.IMPOSSIBLE),
        (200, Tense.EXPECTED, None),
        (5000, Tense.EXPECTED, Level.DOUBTFUL),
        (-18_500, Tense.PAST, Level.DOUBTFUL),
        (-36_500, Tense.PAST, Level.IMPOSSIBLE),
    ],
)
def test_times(days, tense, level):
    now = datetime(2024, 5, 1, tzinfo=UTC)
    found = out_of_time(now + timedelta(days=days), now, tense)
    assert (found and found[1]) == level


def test_the_api_refuses_the_impossible_and_warns_of_the_unusual(api_as, records, study):
    crew, group = api_as("crew"), records["release-groups"]
    reply = crew.post(f"{API}tags/", {"codes": ["A69-1303-43O5"]}, format="json")
    assert reply.status_code == 400 and "letter O" in reply.json()["codes"][0] and study.tags.count() == 1
    reply = crew.patch(f"{API}release-groups/{group.pk}/", {"release_time": "2142-05-02 12:00"})
    assert reply.status_code == 400 and "in the future" in reply.json()["release_time"][0]
    assert study.release_groups.get().release_time == group.release_time
    fish = f"{API}fish/{records['fish'].pk}/"
    [warning] = crew.patch(fish, {"fork_length_mm": 15.2}).json()["warnings"]
    assert (warning["code"], warning["field"]) == ("length", "fork_length_mm")
    assert study.fish.get().fork_length_mm == 15.2
    assert "warnings" not in crew.patch(fish, {"origin": "wild"}).json()


def test_a_stored_slip_blocks_no_other_edit(api_as, browser_as, records, study):
    group, tag = records["release-groups"], records["tags"]
    study.release_groups.update(release_time=datetime(2142, 5, 2, 11, tzinfo=UTC))
    study.tag_codes.update(number="43O5")
    assert api_as("crew").patch(f"{API}release-groups/{group.pk}/", {"name": "Late"}).status_code == 200
    reply = browser_as("crew").post(
        admin_url(Tag, f"{tag.pk}/change/"), {"codes": "A69-1303-43O5", "model": "V7"}
    )
    assert reply.status_code == 302 and study.tags.get().model == "V7"


def test_records_refuse_or_ask(browser_as, records, study):
    crew, group = browser_as("crew"), records["release-groups"]
    assert "letter O" in crew.post(admin_url(Tag, "add/"), {"codes": "A69-1303-43O5"}).text
    data = {"name": "x", "river": group.river_id, "release_site": group.release_site_id}
    reply = crew.post(admin_url(ReleaseGroup, "add/"), data | {"release_time": "2142-05-02 12:00"})
    assert "in the future" in reply.text and 'name="accept"' not in reply.text
    url, data = admin_url(Fish, "add/"), {"fish_id": "F2", "release_group": group.pk, "fork_length_mm": 1520}
    reply = crew.post(url, data)
    data["accept"] = reply.context["adminform"].form.acceptance
    assert "type 152" in reply.text and f'name="accept" value="{data["accept"]}"' in reply.text
    assert crew.post(url, data | {"fork_length_mm": 1530}).status_code == 200
    assert crew.post(url, data).status_code == 302
    assert (study.fish.count(), study.tags.count(), study.release_groups.count()) == (2, 1, 1)


def test_field_forms_refuse_or_ask(browser_as, records, study):
    crew, group = browser_as("crew"), records["release-groups"]
    url = reverse("admin:field-fish", args=["bush"])
    data = {"release_group": group.pk, "fish_id": "F2", "tag": "A69-1303-43O5"}
    assert "letter O" in crew.post(url, data).context["form"].errors["tag"][0]
    [doubt] = crew.post(url, data | {"tag": "4305", "fork_length_mm": 1520}).context["form"].doubts
    assert "type 152" in doubt and (study.fish.count(), study.tags.count()) == (1, 1)
    url = reverse("admin:field-release", args=["bush"])
    data = {
        "river": group.river_id,
        "release_site": group.release_site_id,
        "release_time": "2142-05-02T12:00",
    }
    assert "in the future" in crew.post(url, data).context["form"].errors["release_time"][0]
    data["release_time"] = f"{timezone.now() + timedelta(days=14):%F}T12:00"
    form = crew.post(url, data).context["form"]
    assert crew.post(url, data | {"accept": form.doubts_key}).status_code == 302
