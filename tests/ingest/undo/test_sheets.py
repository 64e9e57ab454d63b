import random

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.studies.admin.versions import page_of_changes
from apps.studies.models import Fish, Study
from tests.ingest.samples import DEPLOYMENTS, FISH, STATIONS
from tests.ingest.undo.contents import contents

FISH_HEADER = "fish_id,tag,river,release_site,release_time"


def random_sheet(chance):
    """Any of these loads after any others, so that a study can be built without some."""
    some, pick = sorted(chance.sample("123", chance.randint(1, 3))), chance.choice
    kind, full = pick(["fish", "fish", "stations", "reaches", "deployments"]), pick([0, 1])
    header, more, rows = {
        "fish": (
            FISH_HEADER,
            ",fork_length_mm,sex",
            [
                (
                    f"F{n},{pick([f'A69-1303-{n}', f'A69-1303-{n}|A69-1105-{n}0', f'A69-1303-{n}{n}'])},"
                    f"{pick(['Bush', 'Bann'])},{pick(['Trap', 'A1'])},2020-05-0{pick('12')} 12:00",
                    f",{pick(['', 150, 160])},{pick(['', 'F', 'M'])}",
                )
                for n in some
            ],
        ),
        "stations": (
            "station,line",
            ",latitude,longitude",
            [(f"S{n},A{pick('12')}", pick([",,", ",55,-6", ",55,-7"])) for n in some],
        ),
        "reaches": ("from,to", ",km", [(f"A{n},A{int(n) + 1}", pick([",", ",1", ",2"])) for n in some]),
        "deployments": (
            "receiver,station,start",
            ",end",
            [(f"10{n},S{pick('123')},2020-04-20 08:00", pick([",", ",2020-06-01 08:00"])) for n in some],
        ),
    }[kind]
    return header + more * full + "\n" + "".join(f"{row}{rest * full}\n" for row, rest in rows)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_loads_and_undos_leaves_what_the_live_sheets_alone_would(study, load, undo, seed):
    chance, live = random.Random(seed), []
    for step in range(14):
        if len(live) > 1 and chance.random() < 0.35:
            undo(live.pop(chance.randrange(len(live)))[0])
        else:
            text = random_sheet(chance) + "\n" * step  # other bytes, so that it is a new upload
            live.append((load(text), text))
    undo(live.pop(0)[0])
    fresh = Study.objects.create(slug="fresh", name="Fresh", timezone=study.timezone)
    for _, text in live:
        load(text, into=fresh)
    assert contents(study) == contents(fresh)
    for upload, _ in live:
        undo(upload)
    assert not any(contents(study).values())


def test_a_correction_is_taken_back_with_history_and_the_same_records(study, load, undo, users):
    load(FISH)
    before, keys = contents(study), list(study.fish.values_list("pk", "tag", "release_group"))
    wrong = load(
        FISH.replace("1303-1", "1303-7").replace("05-01", "05-09").replace(",F\n", ",\n"), "wrong.csv"
    )
    report = undo(wrong, user=users["crew"])
    assert contents(study) == before
    assert list(study.fish.values_list("pk", "tag", "release_group")) == keys
    assert report["removed"] == report["restored"] == {"tags": 1, "tag codes": 1, "release groups": 1}
    last = Fish.history.latest()
    assert (last.history_user, last.history_cause, last.history_upload) == (users["crew"], "undo", wrong)
    notes = [each["note"] for each in page_of_changes([Fish.history.all()], [study], None)["changes"]]
    assert notes[0] == f"undo of upload {wrong.pk}: wrong.csv" and f"upload {wrong.pk}: wrong.csv" in notes
    assert wrong.undone_by == users["crew"]


def edit(record, **values):
    for name, value in values.items():
        setattr(record, name, value)
    record.validate_and_save()


def test_a_later_edit_of_the_same_field_stays_and_the_other_fields_go_back(study, load, undo):
    load(FISH)
    wrong = load(FISH.replace("150,F", "155,M"))
    edit(study.fish.get(fish_id="F1"), fork_length_mm=157)
    report = undo(wrong)
    assert study.fish.values_list("fork_length_mm", "covariates").get(fish_id="F1") == (157, {"sex": "F"})
    assert report["kept"] == [{"record": "fish F1", "reason": "Its fork_length_mm was edited afterwards."}]


def test_a_record_that_a_person_edited_stays_whole_with_what_it_needs(study, load, undo):
    upload = load(FISH)
    edit(study.fish.get(fish_id="F1"), mass_g=30)
    report = undo(upload)
    [fish] = study.fish.all()
    assert (fish.fish_id, str(fish.tag), fish.fork_length_mm, fish.mass_g) == ("F1", "A69-1303-1", 150, 30)
    fish.release_group.full_clean()
    assert report["kept"][0] == {"record": "fish F1", "reason": "It was edited afterwards."}
    assert {"record": "tag A69-1303-1", "reason": "It is used by fish."} in report["kept"]


def test_a_station_that_is_still_used_loses_only_what_the_sheet_gave_it(study, load, undo):
    stations, deployments = load(STATIONS), load(DEPLOYMENTS, "deployments.csv")
    report = undo(stations)
    assert contents(study)["stations"] == [("Bay", None, None, None), ("Weir", None, None, None)]
    assert report["kept"][0]["reason"] == "deployments.csv also names it."
    assert report["kept"][0]["upload"] == deployments.pk


def test_a_position_is_never_half_taken_back(study, load, undo):
    load(STATIONS)
    moved = load(STATIONS.replace("55.2,-6.5", "56.2,-7.5"))
    edit(study.stations.get(name="Weir"), latitude=56.3)
    undo(moved)
    assert study.stations.values_list("latitude", "longitude").get(name="Weir") == (56.3, -7.5)


def test_what_a_person_deleted_stays_deleted(study, load, undo):
    load(FISH)
    wrong = load(FISH.replace("150", "155"))
    study.fish.get(fish_id="F1").validate_and_delete()
    undo(wrong)
    assert [fish.fish_id for fish in study.fish.all()] == ["F2"]


DEPLOYED = "receiver,station,start,end\n101,Weir,2020-04-20 08:00,"
RELEASED = f"{FISH_HEADER},recovered_time\nF1,1,Bush,Trap,2020-05-01 12:00,"


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (
            [DEPLOYED, DEPLOYED + "2020-05-01 08:00", "receiver,station,start\n101,Bay,2020-05-02 08:00"],
            "Weir from 2020-04-20 08:00 and deployment 101 at Bay from 2020-05-02 08:00 would overlap",
        ),
        (
            [RELEASED, RELEASED + "2020-06-01 08:00", f"{FISH_HEADER}\nF2,1,Bush,Trap,2020-07-01 12:00"],
            "fish F1 and fish F2 would carry one tag at once",
        ),
        (
            [RELEASED.replace(",1,", ",1|2,"), RELEASED, f"{FISH_HEADER}\nF2,2,Bush,Trap,2020-05-01 12:00"],
            "fish F1 and fish F2 would carry one tag at once",
        ),
    ],
)
def test_an_undo_that_would_break_a_rule_says_what_to_undo_first(study, load, undo, sheets, words):
    _, middle, last = (load(text, f"{at}.csv") for at, text in enumerate(sheets))
    before = contents(study)
    message = undo(middle, refused=True)
    assert words in message and "Undo 2.csv first" in message and f"2.csv is upload {last.pk}." in message
    assert contents(study) == before
    undo(last)
    undo(middle)


def test_a_record_made_by_hand_that_is_in_the_way_is_named(study, load, undo):
    load(DEPLOYED)
    ended = load(DEPLOYED + "2020-05-01 08:00")
    edit(study.deployments.get(), heard_nothing=True)
    message = undo(ended, refused=True)
    assert "Only a recovered receiver" in message and "Change or delete deployment 101 at Weir" in message


def test_a_later_sheet_that_is_missing_stops_the_undo(load, undo):
    first, second = load(FISH), load(FISH + "\n\n\n", "again.csv")
    second.file.storage.delete(second.file.name)
    assert "again.csv" in undo(first, refused=True)


def test_records_go_in_bulk(study, load, undo):
    upload = load(FISH_HEADER + "".join(f"\nF{n},{n},Bush,Trap,2020-05-01 12:00" for n in range(200)))
    with CaptureQueriesContext(connection) as queries:
        assert undo(upload)["removed"]["fish"] == 200
    assert len(queries) < 150
    assert Fish.history.filter(history_type="-").count() == 200


def test_a_later_row_that_gives_a_station_and_reaches_keeps_them_all(study, load, undo):
    spatial = "Station.name,Latitude,Longitude,Array,Section,Type\n" + "".join(
        f"S{n},55.{n},-6.5,A{n},River,Hydrophone\n" for n in (1, 2, 3)
    )
    first, before = load(spatial), contents(study)
    second = load(spatial + "\n")
    assert len(before["reaches"]) == 3
    undo(first)
    assert contents(study) == before
    undo(second)
    assert not any(contents(study).values())


def test_fish_go_back_into_a_release_group_that_a_later_sheet_has_made_again(study, load, undo):
    sheet = FISH_HEADER + "\nF{0},{0},{1},Trap,2020-05-01 12:00"
    load(sheet.format(1, "Bush"))
    moved, later = load(sheet.format(1, "Bann")), load(sheet.format(2, "Bush"))
    undo(moved)
    [group] = study.release_groups.all()
    assert (group.river, group.fish.count()) == (study.rivers.get(), 2)
    undo(later)
    assert study.fish.get().release_group.river.name == study.rivers.get().name == "Bush"
