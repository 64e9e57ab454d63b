"""A code that is issued again is another tag's, from the time that the second may be sending."""

import random
from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest
from django.core.files.base import ContentFile
from django.urls import reverse

from apps.ingest.detections.browsing import Browser, Filters
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.studies.models import Fish, Study
from apps.survival.engine import fit
from apps.survival.fits.study_data import fit_data
from apps.tracks.passages.histories import study_histories, study_tracks
from tests.ingest.formats.sheets.samples import said
from tests.ingest.formats.sheets.test_fish import tagging
from tests.ingest.samples import REACHES, STATIONS, VUE_HEADER
from tests.ingest.undo.conftest import undo
from tests.reports.archive.zips import exported, restored
from tests.studies.records import admin_url

__all__ = ["undo"]

CODE = "A69-1303-5"
API = "/api/v1/studies/bush/"
DEPLOYMENTS = "receiver,station,start,end\n" + "".join(
    f"{receiver},2020-01-01 00:00,2026-01-01 00:00\n" for receiver in ("101,Weir", "102,Bay")
)
LIST = "tag_serial_number,acoustic_tag_id,model,battery_estimated_life,activation_date,tag_id\n"


def fish(name, day, tag=CODE, **more):
    return {"fish_id": name, "tag": tag, "river": "Bush", "release_site": "Trap"} | {
        "release_time": f"{day} 12:00",
        **more,
    }


def sheet(*rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    return (
        "\n".join([",".join(names), *(",".join(str(row.get(n, "")) for n in names) for row in rows)]) + "\n"
    )


def tag_list(*rows):
    return LIST + "".join(",".join(map(str, row)) + ",acoustic:1\n" for row in rows)


def pings(*visits):
    """Three detections for each (day, receiver, code)."""
    return VUE_HEADER + "".join(
        f"{day} 14:0{minute}:0{minute},VR2W-{receiver},{code}\n"
        for day, receiver, code in visits
        for minute in (1, 2, 3)
    )


def heard(study):
    """The days on which each fish was heard."""
    return {
        track.fish.fish_id: [
            str(datetime.fromtimestamp(visit.first_us / 1e6, UTC).date()) for visit in track.visits
        ]
        for track in study_tracks(study).values()
    }


def tags(study):
    return {each.fish_id: (each.tag.serial, each.tag.model, each.tag.life_days) for each in study.fish.all()}


A, B = fish("A", "2021-05-01", tag_model="V7", tag_life_days=90), fish("B", "2022-05-01", tag_model="V9")
PINGS = pings(("2021-05-03", 101, CODE), ("2022-05-03", 101, CODE), ("2022-05-05", 102, CODE))
HEARD = {"A": ["2021-05-03"], "B": ["2022-05-03", "2022-05-05"]}


@pytest.fixture
def river(study, load):
    for at, text in enumerate((REACHES, STATIONS, DEPLOYMENTS)):
        load(text, f"river{at}.csv")
    return study


@pytest.mark.parametrize("sheets", [[(A, B)], [(B, A)], [(A,), (B,)], [(B,), (A,)]])
def test_each_fish_has_its_own_tag_and_detections(river, load, sheets):
    load(PINGS)
    for at, rows in enumerate(sheets):
        load(sheet(*rows), f"fish{at}.csv")
        heard(river)  # so that the cache of visits has to follow
    assert heard(river) == HEARD
    assert tags(river) == {"A": ("", "V7", None), "B": ("", "V9", None)}
    assert not river.fish.exclude(recovered_time=None).exists()
    assert Browser(river, Filters(fish="B")).counts()["count"] == 6
    report = load(sheet(B, A) + "\n", "both.csv").report
    assert (report["new"], report["changes"]) == (0, [])


@pytest.mark.parametrize(
    "first, second",
    [("5", "5"), ("5", CODE), (CODE, "5"), ("R64K-5", CODE), (f"{CODE}|A69-1303-6", CODE)],
)
def test_however_the_code_is_written(river, load, first, second):
    load(PINGS)
    load(sheet(A | {"tag": first}), "a.csv")
    load(sheet(B | {"tag": second}), "b.csv")
    assert heard(river) == HEARD
    assert river.fish.get(fish_id="A").tag.codes.count() == first.count("|") + 1


def test_the_codes_of_one_tag_may_go_to_two(river, load):
    other = "A69-1303-6"
    load(sheet(A | {"tag": f"{CODE}|{other}"}, B, fish("C", "2022-05-01", other)))
    load(PINGS + pings(("2021-05-06", 102, other), ("2022-05-07", 101, other)).removeprefix(VUE_HEADER))
    assert heard(river) == HEARD | {"A": ["2021-05-03", "2021-05-06"], "C": ["2022-05-07"]}


def test_a_predation_code_is_one_only_for_its_own_tag(river, load):
    load(sheet(A | {"tag": "A69-1303-4", "predation_code": CODE}, B))
    load(PINGS)
    eaten = {name: [bool(v.predation_us) for v in t.visits] for name, t in study_tracks(river).items()}
    assert eaten == {"A": [True], "B": [False, False]}


@pytest.mark.parametrize(
    "second, late", [({}, ["2022-03-01"]), ({"activation_time": "2022-02-20 09:00"}, [])]
)
def test_a_tag_may_outlive_its_rating_but_tank_pings_are_not_its_survival(river, load, second, late):
    load(sheet(A, B | second))
    load(pings(*((day, 101, CODE) for day in ("2021-10-01", "2022-03-01", "2022-04-25", "2022-05-03"))))
    assert heard(river) == {"A": ["2021-10-01", *late], "B": ["2022-05-03"]}
    assert Browser(river, Filters()).counts()["unmatched"]["before_release"] == 6 - 3 * len(late)


def test_a_spare_tag_takes_its_code_over_when_it_is_switched_on(river, load):
    load(sheet(A))
    load(PINGS)
    assert len(heard(river)["A"]) == 3
    load(tag_list((2, CODE, "V9", 200, "2022-04-20")))
    assert (heard(river), tags(river)) == ({"A": ["2021-05-03"]}, {"A": ("", "V7", None)})


@pytest.mark.parametrize(
    "first, second, words",
    [
        ({"tag_life_days": 400}, {}, "lasts until 2022-06-05"),
        ({"tag_life_days": ""}, {"release_time": "2021-09-01 12:00"}, "180 days. Correct the tag, or give"),
        ({}, {"activation_time": "2021-07-01 12:00"}, "switched on at 2021-07-01"),
    ],
)
def test_use_within_the_first_life_is_refused(study, load, first, second, words):
    rows = [A | first | {"tag_model": ""}, B | second | {"tag_model": ""}]
    assert words in said(load(sheet(*rows), refused=True), "error")
    load(sheet(rows[1]))
    assert words in said(load(sheet(rows[0]), refused=True), "error")


def test_a_recovered_tag_is_the_same_tag_unless_its_model_differs(study, load):
    back = {"recovered_time": "2021-05-10 12:00"}
    load(sheet(A | back, B | {"tag_model": "V7"} | {"recovered_time": "2022-05-10 12:00"}), "a.csv")
    assert study.tags.count() == 1
    load(sheet(fish("C", "2023-05-01", tag_model="V9")), "c.csv")
    assert [model for _, model, _ in tags(study).values()] == ["V7", "V7", "V9"]


def test_an_invented_recovery_can_be_taken_back(river, load):
    load(sheet(A | {"recovered_time": "2022-04-30 12:00"}, B | {"tag_model": "V7"}))
    load(PINGS)
    first = river.fish.get(fish_id="A")
    first.recovered_time = None
    first.validate_and_save()
    assert heard(river) == HEARD
    load(sheet(A, B), "mended.csv")
    assert [model for _, model, _ in tags(river).values()] == ["V7", "V9"]


YEARS = {
    "a": sheet(fish("A", "2021-05-01")),
    "b": sheet(fish("B", "2022-05-01")),
    "1": tag_list((1, CODE, "V7", 90, "2021-04-28")),
    "2": tag_list((2, CODE, "V9", 200, "2022-04-28")),
}
LISTED = {"A": ("1", "V7", 90), "B": ("2", "V9", 200)}


@pytest.mark.parametrize("order", ["".join(each) for each in permutations(YEARS)])
def test_dated_tag_lists_and_fish_sheets_in_any_order(study, load, order):
    for key in order:
        load(YEARS[key], f"{key}.csv")
    assert (tags(study), study.tags.count()) == (LISTED, 2)


@pytest.mark.parametrize("order", ["1a2b", "a12b", "a1b2", "12ab", "21ba", "ab12", "ab21", "2b1a"])
def test_lists_with_no_dates_go_by_the_rest_of_their_tags(study, load, order):
    files = {
        "a": sheet(fish("A", "2021-05-01"), fish("A2", "2021-05-01", "A69-1303-6")),
        "b": sheet(fish("B", "2022-05-01"), fish("B2", "2022-05-01", "A69-1303-7")),
        "1": tag_list((101, CODE, "V7", 90, ""), (102, "A69-1303-6", "V7", 90, "")),
        "2": tag_list((901, CODE, "V9", 200, ""), (902, "A69-1303-7", "V9", 200, "")),
    }
    for key in order:
        load(files[key], f"{key}.csv")
    assert (tags(study)["A"], tags(study)["B"]) == (("101", "V7", 90), ("901", "V9", 200))


def test_one_list_may_have_both_tags(study, load):
    load(YEARS["1"] + YEARS["2"].removeprefix(LIST), "tags.csv")
    load(sheet(fish("B", "2022-05-01"), fish("A", "2021-05-01")))
    assert tags(study) == LISTED


@pytest.mark.parametrize("together", [True, False])
def test_an_actel_signal_is_used_again(study, load, together):
    rows = ["2021-05-01 12:00:00,5,Trap\n", "2022-05-01 12:00:00,5,Trap\n"]
    for at, text in enumerate(["".join(rows)] if together else reversed(rows)):
        load("Release.date,Signal,Release.site\n" + text, f"biometrics{at}.csv")
    assert len({each.tag for each in study.fish.filter(recovered_time=None)}) == 2


def test_a_list_that_may_be_next_years_is_asked_about(study, load):
    load(sheet(A))
    text = tag_list((2, CODE, "V9", 200, ""))
    held, _ = receive(study, ContentFile(text.encode(), "tags.csv"), queue=False)
    run_job(held.job_id)
    held.refresh_from_db()
    assert [each["code"] for each in held.report["questions"]] == ["codes_issued_again"]
    load(text, "tags.csv", answers={"codes_issued_again": "another"})
    load(sheet(B), "b.csv")
    assert tags(study) == {"A": ("", "V7", None), "B": ("2", "V9", 200)}


def test_a_network_sheet_keeps_the_first_serial(study, load):
    load(tagging(("A", 1, 5, "2020-05-14")), "a.csv")
    load(tagging(("B", 2, 5, "2021-05-14")).replace("V7", "V9"), "b.csv")
    assert tags(study) == {"A": ("1", "V7", None), "B": ("2", "V9", None)}


def test_undo_takes_only_its_own_tag_and_an_archive_keeps_both(river, load, undo):
    first, _ = load(sheet(A), "a.csv"), load(sheet(B), "b.csv")
    load(PINGS)
    copy = restored(exported(river), slug="copy")
    assert (heard(copy), tags(copy)) == (HEARD, tags(river))
    undo(first)
    assert (heard(river), river.tags.get().model) == ({"B": HEARD["B"]}, "V9")


def test_an_undo_may_not_put_a_code_in_two_fish(study, load, undo):
    load(sheet(A | {"tag_life_days": 400}), "a.csv")
    mended = load(sheet(A), "mended.csv")
    load(sheet(B), "b.csv")
    assert "would carry one tag at once" in undo(mended, refused=True)


def later_group(study, day="2022-05-01"):
    first = study.release_groups.first()
    time = datetime.fromisoformat(f"{day} 12:00Z")
    return study.release_groups.create(
        name=day, river=first.river, release_site=first.release_site, release_time=time
    )


@pytest.mark.parametrize("is_listed", [False, True])
def test_by_the_api(river, load, api_as, is_listed):
    load(sheet(A))
    load(PINGS)
    api, old = api_as("crew"), river.tags.get().pk

    def send(method, path, **values):
        return getattr(api, method)(API + path, values, format="json")

    assert "already sends" in send("post", "tags/", codes=[CODE]).text
    if is_listed:
        assert send("post", "tags/", codes=[CODE], serial="2", model="V9").status_code == 201
    early = later_group(river, "2021-06-01").pk
    assert "still in fish" in send("post", "fish/", fish_id="B", tag=old, release_group=early).text
    made = send("post", "fish/", fish_id="B", tag=old, release_group=later_group(river).pk).json()
    assert (made["codes"], heard(river), river.tags.count()) == ([CODE], HEARD, 2)
    assert tags(river)["B"] == (("2", "V9", None) if is_listed else ("", "", None))
    first = river.fish.get(fish_id="A").pk
    assert "still in fish" in send("patch", f"fish/{first}/", tag_life_days=400).text
    assert "still in fish" in send("patch", f"fish/{made['id']}/", release_group=early).text
    assert send("patch", f"fish/{first}/", tag_life_days=None).status_code == 200
    assert "still in fish" in send("patch", f"tags/{old}/", life_days=400).text
    assert send("patch", f"tags/{old}/", codes=[CODE], life_days=100).status_code == 200
    Study.objects.filter(pk=river.pk).update(default_tag_life_days=900)
    assert heard(Study.objects.get(pk=river.pk)) == HEARD


def test_under_records(river, load, browser_as):
    load(sheet(A))
    load(PINGS)
    values = {"fish_id": "B", "release_group": later_group(river).pk, "tag": river.tags.get().pk}
    page = browser_as("crew").post(admin_url(Fish, "add/"), values | {"covariates": "{}"})
    assert (page.status_code, heard(river), tags(river)["B"]) == (302, HEARD, ("", "", None))


def test_by_the_field_forms(river, load, browser_as):
    load(sheet(A))
    crew, url = browser_as("crew"), "/admin/field/bush/"
    data = {"release_group": later_group(river).pk, "fish_id": "B", "tag": "5", "tag_mass_g": "1.6"}
    page = crew.post(url + "fish/", data)
    assert ("code issued again" in page.text, river.tags.count()) == (True, 1)
    for _ in range(2):  # a double tap
        assert crew.post(url + "fish/", data | {"accept": page.context["form"].doubts_key}).status_code == 302
    assert [each.tag.mass_g for each in river.fish.all()] == [None, 1.6]
    crew.post(url + "recovery/", {"fish": "5", "fate": "dead", "recovered_time": "2021-05-09T10:00"})
    assert list(river.fish.values_list("fate", flat=True)) == ["dead", ""]
    assert "A, B" in crew.get(reverse("fish-find", args=["bush"]), {"id": "5"}, follow=True).text


def programme(size, reissued, distinct=False):
    """Sheets of fish by year, and their detections. Some of the last year's codes are the first year's."""
    dice, sheets, visits = random.Random(1), [], []
    for year in (2021, 2022, 2023):
        rows = []
        for at in range(size // 3):
            again = year == 2023 and at < reissued and not distinct
            code, day = (
                f"A69-1303-{(0 if again else year - 2021) * 20000 + at + 1}",
                datetime(year, 5, 1 + at % 9),
            )
            model = f"V{year - 2014}"
            rows.append(fish(f"{year}-{at}", day.date(), code, tag_model=model, tag_life_days=year - 1930))
            if year == 2023:
                visits.append(((day - timedelta(days=2)).date(), 101, code))  # in the tank
            for receiver in (101, 102):
                if dice.random() > 0.8:
                    break
                day += timedelta(days=dice.randint(1, 4))
                visits += [(day.date(), receiver, code)] * (dice.random() < 0.85)
        sheets.append(sheet(*rows))
    return sheets, pings(*visits)


@pytest.mark.slow
def test_a_programme_fits_as_it_would_with_distinct_codes(study, load):
    found = []
    for into in (study, Study.objects.create(name="Other", slug="other", timezone=study.timezone)):
        sheets, detections = programme(5979, 151, distinct=into is not study)
        for at, text in enumerate((REACHES, STATIONS, DEPLOYMENTS, *sheets, detections)):
            load(text, f"{at}.csv", into=into)
        histories = study_histories(into)
        result = fit(fit_data(histories), {"method": "ml", "goodness_of_fit": []}).result
        found.append((histories.fish, histories.warnings, result["estimates"]))
    assert study.tag_codes.values("number").distinct().count() == 5979 - 151
    assert len(found[0][0]) == 5979
    assert found[0] == found[1]
