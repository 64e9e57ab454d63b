"""Another year's stations and reaches, beside a correction of this year's."""

from itertools import pairwise, permutations

import pytest
from django.core.files.base import ContentFile

from apps.ingest.undo.running import ask_to_undo
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.tracks.passages.histories import study_histories
from tests.ingest.formats.sheets.samples import said


def north(km):
    return "," if km is None else f"{55 + km / 111.195:.6f},-6"


def spatial(*stations, site=("Trap", "A1", 0)):
    """Each station is a name, an array and its km down a straight river."""
    rows = [f"{name},{array},{north(km)},Hydrophone" for name, array, km in stations]
    rows.append(f"{site[0]},{site[1]},{north(site[2])},Release")
    return "Station.name,Array,Latitude,Longitude,Type\n" + "\n".join(rows)


def numbered(*kms, names=None):
    names = names or [f"S{at}" for at in range(1, len(kms) + 1)]
    return spatial(*((name, f"A{at}", km) for at, (name, km) in enumerate(zip(names, kms, strict=True), 1)))


def stations(*rows):
    return "station,line,latitude,longitude\n" + "\n".join(f"{a},{b},{north(km)}" for a, b, km in rows)


def deployments(year, *names):
    rows = (f"{year}{at},{name},{year}-04-01 08:00,{year}-07-01 08:00" for at, name in enumerate(names, 1))
    return "receiver,station,start,end\n" + "\n".join(rows)


def fish(year, **more):
    header = ",".join(["fish_id,tag,river,release_site,release_time", *more])
    return f"{header}\n" + ",".join([f"F{year},A69-1303-{year},Bush,Trap,{year}-05-01 12:00", *more.values()])


def pings(year, count):
    rows = (
        f"{year}-05-0{at + 1}T10:0{minute}:00Z,{year}{at},A69-1303-{year}"
        for at in range(1, count + 1)
        for minute in range(4)
    )
    return "time,receiver,tag\n" + "\n".join(rows)


def river(study):
    return set(study.reaches.values_list("start__name", "end__name"))


def chain(*places):
    return set(pairwise(places))


def lengths(study):
    return {(a, b): km for a, b, km in study.reaches.values_list("start__name", "end__name", "km")}


def lines_of(study, year):
    rows = study.deployments.filter(start__year=year).order_by("receiver__serial")
    return list(rows.values_list("station__line__name", flat=True))


def undo(upload):
    job = run_job(ask_to_undo(upload, queue=False).job_id)
    assert job.status == "succeeded", job.error


@pytest.fixture
def held(study):
    def run(text, code="layout"):
        upload, _ = receive(study, ContentFile(text.encode(), "held.csv"), queue=False)
        run_job(upload.job_id)
        upload.refresh_from_db()
        assert upload.is_held, upload.report
        (question,) = upload.report["questions"]
        assert question["code"] == code
        return question

    return run


@pytest.fixture
def year(load):
    def run(number, layout, *names, **options):
        texts = layout, fish(number), deployments(number, *names), pings(number, len(names))
        return [load(text, **options) for text in texts]

    return run


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_stations_numbered_afresh_get_their_own_deployments_in_any_order(study, load, order):
    texts = [
        deployments(2020, "S1", "S2", "S3"),
        numbered(2, 5, 10, 15),
        deployments(2021, "S1", "S2", "S3", "S4"),
    ]
    load(numbered(5, 10, 15))
    for at in order:
        load(texts[at])
    assert river(study) == chain("Trap", "A1 (2)", "A1", "A2", "A3")
    assert (lines_of(study, 2020), lines_of(study, 2021)) == (
        ["A1", "A2", "A3"],
        ["A1 (2)", "A1", "A2", "A3"],
    )


def test_a_third_year_finds_the_seconds_stations_and_an_undo_leaves_it_whole(study, load, year):
    year(2020, numbered(5, 10, 15), "S1", "S2", "S3")
    second = year(2021, numbered(2, 5, 10, 15), "S1", "S2", "S3", "S4")
    year(2022, numbered(2.004, 5.003, 10.002, 15.001), "S1", "S2", "S3", "S4")
    assert study.stations.count() == 7
    for upload in second:
        undo(upload)
    assert river(study) == chain("Trap", "A1 (2)", "A1", "A2", "A3")
    assert lines_of(study, 2022) == ["A1 (2)", "A1", "A2", "A3"]


def test_deployments_that_came_first_go_with_their_undo(study, load):
    load(numbered(5, 10, 15))
    early = load(deployments(2021, "S1", "S2", "S3", "S4"))
    load(numbered(2, 5, 10, 15))
    undo(early)
    assert not study.deployments.exists()


def test_two_layouts_with_the_same_names_ask_whose_a_sheet_is(study, load, held, year):
    first = year(2020, numbered(5, 10, 15), "S1", "S2", "S3")
    year(2021, numbered(2, 5, 10), "S1", "S2", "S3")
    assert lines_of(study, 2021) == ["A1 (2)", "A1", "A2"]
    load(deployments(2020, "S1", "S2", "S3").replace("07-01", "07-02"))
    assert lines_of(study, 2020) == ["A1", "A2", "A3"]
    text = deployments(2022, "S1", "S2", "S3")
    assert len(held(text, "which_layout")["choices"]) == 2
    load(text, answers={"which_layout": f"upload_{first[0].pk}"})
    assert lines_of(study, 2022) == ["A1", "A2", "A3"]


@pytest.mark.parametrize("absent", ["Weir", "Mill", "Bay"])
def test_a_line_that_was_not_there_did_not_listen_and_owes_nothing(study, year, absent):
    kms = {"Weir": 5, "Mill": 10, "Ford": 12, "Bay": 15}
    year(2020, numbered(*kms.values(), names=kms), *kms)
    del kms[absent]
    year(2021, numbered(*kms.values(), names=kms), *kms)
    assert river(study) == chain("Trap", "A1", "A2", "A3", "A4")
    old, new = study_histories(study).fish
    assert (len(old.heard), old.not_listening) == (4, ())
    line = study.stations.get(name=absent).line.name
    assert (len(new.heard), new.not_listening, new.pending) == (3, (line,), ())


def test_positions_order_two_years_lines_in_one_gap_and_either_can_be_undone(study, load):
    first = load(numbered(5, 8, 15, names=["Weir", "Mill", "Bay"]))
    second = load(numbered(5, 12, 15, 20, names=["Weir", "Ford", "Bay", "Sea"]), folder="x")
    assert river(study) == chain("Trap", "A1", "A2", "Ford", "A3", "A4")
    assert '"A2" is a new line, "Ford"' in said(second)
    undo(first)
    assert river(study) == chain("Trap", "A1", "Ford", "A3", "A4")
    undo(second)
    assert not study.places.exists()


def test_without_positions_a_gap_is_asked_about(study, load, held):
    load(spatial(("w", "A1", None), ("m", "Mill", None), ("b", "Bay", None)))
    text = spatial(("w", "A1", None), ("f", "Ford", None), ("b", "Bay", None))
    question = held(text)
    assert "The study: Trap, A1 (w), Mill (m), Bay (b)." in question["message"]
    load(text, answers={"layout": "above"})
    assert river(study) == chain("Trap", "A1", "Ford", "Mill", "Bay")


def test_without_positions_renumbered_lines_go_by_their_stations(study, load, held):
    load(numbered(None, None, None, names=["Layde", "Sewage", "Bushfoot"]))
    text = numbered(None, None, None, None, names=["Bellisle", "Layde", "Sewage", "Golf"])
    assert '"A4" may be the study\'s "A3"' in held(text)["message"]
    load(text, answers={"layout": "same_lines"})
    assert river(study) == chain("Trap", "Bellisle", "A1", "A2", "A3")


@pytest.mark.parametrize(
    ("choice", "old", "new"),
    [
        ("correction", ["A1", "A2", "A3"], ["A1", "A2", "A3"]),
        ("same_lines", ["A1", "A2", "A2"], ["A1", "A2", "A2"]),
        ("apart", ["A1", "A2", "A2"], ["A1", "Mill", "A3"]),
    ],
)
def test_a_split_line_is_asked_about(study, load, held, year, choice, old, new):
    names = ["Weir", "Mill", "Ford"]
    year(2020, spatial(("Weir", "A1", 5), ("Mill", "A2", 10), ("Ford", "A2", 10.4)), *names)
    text = numbered(5, 10, 10.4, names=names)
    assert "split or joined" in held(text)["message"]
    year(2021, text, *names, answers={"layout": choice})
    assert (lines_of(study, 2020), lines_of(study, 2021)) == (old, new)
    assert len({start for start, _ in river(study)}) == len(river(study))


@pytest.mark.parametrize(("choice", "order"), [("file_order", "ACB"), ("study_order", "ABC")])
def test_orders_that_conflict_are_asked_about(study, load, held, choice, order):
    texts = [spatial(*((n.lower(), n, None) for n in each), site=("Trap", "A", 0)) for each in ("ABC", "ACB")]
    load(texts[0])
    assert "another order" in held(texts[1])["message"]
    load(texts[1], answers={"layout": choice})
    assert river(study) == chain("Trap", *order)


def test_a_correction_of_either_years_file_updates_its_own_stations(study, load):
    names = ["Top", "Weir", "Mill", "Bay"]
    load(numbered(5, 10, 15, names=names[1:]))
    load(numbered(2, 5.004, 10, 15, names=names))
    assert study.stations.get(name="Weir").latitude == float(north(5)[:-3])
    load(numbered(3, 5.004, 10, 15, names=names))
    load(numbered(5, 11, 15, names=names[1:]))
    latitudes = dict(study.stations.values_list("name", "latitude"))
    assert (latitudes["Top"], latitudes["Mill"]) == (float(north(3)[:-3]), float(north(11)[:-3]))
    assert river(study) == chain("Trap", "Top", "A1", "A2", "A3")


def test_a_respelt_array_keeps_its_reaches(study, load):
    load(numbered(5, 10, 15).replace("A2", "Mil"))
    load("from,to,km\nA1,Mil,5\n")
    load(numbered(5, 10, 15).replace("A2", "Mill"))
    assert lengths(study) == {("Trap", "A1"): None, ("A1", "Mill"): 5, ("Mill", "A3"): None}


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_a_second_years_order_and_distances_use_its_own_names(study, load, order):
    for text in (numbered(5, 10, names=["Weir", "Bay"]), "A1 -- A2", deployments(2020, "Weir", "Bay")):
        load(text)
    load("St.1,St.2\n0,6000\n6000,0")
    texts = [
        spatial(("Weir", "A2", 5), ("Top", "A1", 2), ("Bay", "A3", 10)),
        "A1 -- A2 -- A3",
        "St.1,St.2,St.3\n0,3500,6000\n3500,0,9500\n6000,9500,0",
    ]
    for at in order:
        load(texts[at])
    assert lengths(study) == {("Trap", "Top"): None, ("Top", "A1"): 3.5, ("A1", "A2"): 6}


def test_a_fish_is_recovered_at_its_own_years_line(study, load):
    load(numbered(5, 10, names=["Weir", "Bay"]))
    load(numbered(2, 5, 10, names=["Top", "Weir", "Bay"]))
    load(fish(2021, recovered_time="2021-05-09 10:00", fate="removed", recovered_at="A3"))
    assert study.fish.get().recovered_at.name == "A2"


def test_a_release_site_far_from_its_namesake_is_another(study, load):
    load(numbered(5, 10, names=["Weir", "Bay"]), folder="a" * 32)
    load(
        spatial(("Top", "A1", 2), ("Weir", "A2", 5), ("Bay", "A3", 10), site=("Trap", "A3", 8)),
        folder="b" * 32,
    )
    load(fish(2020), folder="a" * 32)
    load(fish(2021), folder="b" * 32)
    sites = dict(study.fish.values_list("fish_id", "release_group__release_site__name"))
    assert sites == {"F2020": "Trap", "F2021": "Trap (2)"}
    assert ("Trap (2)", "A2") in river(study)


SHORT = "from,to,km,zone,depth\nTrap,A,5,river,1\nA,B,10,bay,7\n"
LONG = "from,to\nTrap,A\nA,X\nX,B\n"
LINES = stations(("a", "A", 5), ("x", "X", 9), ("b", "B", 15))


def test_a_new_line_splits_a_reach_which_an_undo_makes_whole(study, load):
    load(LINES)
    load(SHORT)
    upload = load(LONG)
    assert lengths(study) == pytest.approx({("Trap", "A"): 5, ("A", "X"): 4, ("X", "B"): 6}, abs=1e-3)
    assert [(each.zone, each.covariates) for each in study.reaches.all()][1:] == [("bay", {"depth": 7})] * 2
    undo(upload)
    assert lengths(study) == {("Trap", "A"): 5, ("A", "B"): 10}


def test_a_sheet_without_a_line_makes_no_fork_and_stands_alone_after_an_undo(study, load):
    load(LINES)
    first = load(LONG)
    assert "not listening" in said(load(SHORT))
    assert river(study) == chain("Trap", "A", "X", "B")
    undo(first)
    assert lengths(study) == {("Trap", "A"): 5, ("A", "B"): 10}


def test_a_side_channel_is_listed_with_the_main_one(study, load):
    load(SHORT)
    load(LONG + "A,B\n")
    assert river(study) == chain("Trap", "A", "X", "B") | {("A", "B")}


def test_a_dam_and_its_events_go_to_the_part_that_is_named(study, load, held):
    load("from,to,reach_type\nTrap,A,\nA,B,dam\n")
    load("from,to,event,first_year\nA,B,removal,2013\n")
    held(LONG, "split_reach")
    load(LONG, answers={"split_reach": "lower"})
    assert str(study.reach_events.get().reach) == str(study.reaches.get(reach_type="dam")) == "X to B"


def test_our_own_sheets_may_be_numbered_afresh_too(study, load):
    load(stations(("Weir", "L1", 5), ("Bay", "L2", 10)))
    load("from,to,km\nTrap,L1,5\nL1,L2,5\n")
    load(stations(("Top", "L1", 2), ("Weir", "L2", 5), ("Bay", "L3", 10)))
    load("from,to,km\nTrap,L1,2\nL1,L2,3\nL2,L3,5\n")
    assert lengths(study) == {("Trap", "Top"): 2, ("Top", "L1"): 3, ("L1", "L2"): 5}


@pytest.mark.parametrize("rows", [[("a", "X", 5)], [("a", "X", 5), ("x", "A", 9), ("b", "B", 15)]])
def test_our_own_sheet_still_corrects_a_stations_line(study, load, rows):
    load(LINES)
    load(stations(*rows))
    assert study.stations.get(name="a").line.name == "X"


OTN = "OTN_ARRAY,STATION_NO,DEPLOY_DATE_TIME,DEPLOY_LAT,DEPLOY_LONG,INS_SERIAL_NO,RECOVER_DATE_TIME\n"


def test_a_networks_station_of_an_old_name_elsewhere_is_another(study, load):
    def sheet(year, *rows):
        return OTN + "\n".join(
            f"{array},{name},{year}-04-01T08:00:00,{north(km)},{year}{at},{year}-07-01T08:00:00"
            for at, (name, array, km) in enumerate(rows, 1)
        )

    load(sheet(2020, ("Weir", "UP", 5), ("Bay", "SEA", 15)))
    before = list(study.stations.values_list("name", "line__name", "latitude"))
    second = sheet(2021, ("Weir", "TOP", 1), ("Mill", "MID", 5), ("Bay", "SEA", 15))
    load(second)
    load(second.replace("07-01", "07-02"))
    assert lines_of(study, 2021) == ["TOP", "UP", "SEA"]
    assert set(before) < set(study.stations.values_list("name", "line__name", "latitude"))


def test_a_stated_order_moves_only_its_own_years_lines(study, load):
    load(numbered(5, 8, 10, names=["Weir", "Mill", "Bay"]))
    load(spatial(("Weir", "Up", 5), ("Bay", "Sea", 10), ("Ford", "Mid", 9), site=("Trap", "Up", 0)))
    load("Up -- Mid -- Sea")
    assert river(study) == chain("Trap", "A1", "A2", "Mid", "A3")


def test_a_guessed_order_adds_nothing_to_a_river_that_forks(study, load):
    rows = [("a", "A", 5), ("l", "L", 8), ("r", "R", 9), ("z", "Z", 15)]
    load(spatial(*rows, site=("Trap", "A", 0)))
    study.reaches.get(start__name="L").delete()
    load("from,to\nA,R\nL,Z\n")
    forked = river(study)
    assert forked == chain("Trap", "A", "L", "Z") | chain("A", "R", "Z")
    load(spatial(*rows, ("z2", "Z", 15.1), site=("Trap", "A", 0)))
    assert river(study) == forked


def test_the_page_shows_both_rivers(study, load, held, client, users):
    load(numbered(None, None, None, names=["Layde", "Sewage", "Bushfoot"]))
    held(numbered(None, None, None, None, names=["Bellisle", "Layde", "Sewage", "Golf"]))
    client.force_login(users["crew"])
    page = client.get(study.uploads.first().get_absolute_url()).text
    ours, theirs = page.partition('class="two-rivers"')[2].split("</ol>")[:2]
    assert "Bushfoot" in ours and "Bellisle" not in ours and "Bellisle" in theirs


def test_a_mistyped_array_leaves_the_river_when_it_is_mended(study, load):
    rows = [("a", "A1", 5), ("b", "A2", 10), ("c", "A22", 10.1), ("d", "A3", 15)]
    load(spatial(*rows))
    load(spatial(*rows).replace("A22", "A2"))
    assert river(study) == chain("Trap", "A1", "A2", "A3")


def test_a_row_with_its_station_and_line_misspelt_is_mended(study, load):
    load(stations(("Weir", "A1", 5), ("Bya", "AA2", 10)))
    report = load(stations(("Weir", "A1", 5), ("Bay", "A2", 10))).report
    assert study.stations.get(name="Bay").line.name == "A2"
    assert "another_layout" not in report
