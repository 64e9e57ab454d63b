from itertools import permutations

import pytest

from apps.ingest.formats.options import Options
from apps.ingest.formats.sheets import glatos
from tests.ingest.formats.sheets import samples
from tests.ingest.formats.sheets.samples import (
    ETN_DEPLOYMENTS_HEADER,
    OTN_DEPLOYMENTS,
    another,
    records,
    said,
    utc,
)


def otn(*rows):
    """Rows of receiver 501: station, start, and the cells from RECOVERED on."""
    lines = [f"BAY,{station},{start},,,VR2W,501,{rest}\n" for station, start, rest in rows]
    return samples.OTN_DEPLOYMENTS_HEADER + "".join(lines)


def periods(study):
    return list(study.deployments.values_list("station__name", "start", "end", "lost"))


def test_otn_deployments(study, load):
    assert load(OTN_DEPLOYMENTS).report["format"] == "otn"
    assert periods(study) == [
        ("BAY001", utc(2020, 4, 21, 9), utc(2020, 7, 21, 10), False),
        ("Pier", utc(2020, 4, 21, 9, 30), None, False),
    ]
    assert list(study.stations.values_list("line__name", "latitude")) == [("BAY", 45.12), ("BAY", 45.25)]


@pytest.mark.parametrize(
    "rest, end, lost",
    [
        ("l,2020-07-21,n,", utc(2020, 7, 22), True),
        ("failed,2020-07-21,y,2020-07-21", utc(2020, 7, 22), True),
        ("y,2020-07-21,n,", utc(2020, 7, 22), True),
        ("y,2020-07-21,y,2020-05-21", utc(2020, 7, 22), True),
        ("lost/found,2021-07-21,y,2020-05-21", utc(2020, 5, 21), True),
        ("n,2020-07-21,y,2020-07-21", None, False),
    ],
)
def test_a_lost_or_failed_receiver_does_not_listen_to_the_end(study, load, rest, end, lost):
    load(otn((1, "2020-04-21", rest)))
    assert periods(study) == [("BAY001", utc(2020, 4, 21), end, lost)]


def test_an_unknown_fate_is_refused(load):
    assert "Write y, n" in said(load(otn((1, "2020-04-21", "flooded,2020-07-21,,")), refused=True), "error")


def test_a_deployment_that_was_never_closed_ends_at_the_next_in_any_order(study, load):
    sheets = [otn((station, f"202{station}-04-21", ",,,")) for station in (1, 2, 3)]
    for order in permutations(sheets):
        into = another(study)
        for text in order:
            upload = load(text, into=into)
        assert "ends then" in said(upload)
        assert [row[2:] for row in periods(into)] == [
            (utc(2022, 4, 21), True),
            (utc(2023, 4, 21), True),
            (None, False),
        ]


def test_an_older_sheet_does_not_open_a_deployment_again(study, load):
    load(otn((1, "2020-04-21", "y,2020-07-21,y,")))
    load(otn((1, "2020-04-21", ",,,")))
    assert periods(study)[0][2] == utc(2020, 7, 22)


def test_a_crews_receiver_in_two_places_is_refused_unless_within_a_day(study, load):
    rows = [(1, "2020-04-21", "y,2020-07-21 10:00,,"), (2, "2020-06-21", ",,,")]
    assert "3: Receiver 501" in said(load(otn(*rows), refused=True), "error")
    load(otn(rows[0], (2, "2020-07-21", ",,,")))
    assert [row[1:3] for row in periods(study)] == [
        (utc(2020, 4, 21), utc(2020, 7, 21)),
        (utc(2020, 7, 21, 10), None),
    ]


def test_an_export_loses_only_the_time_that_is_in_doubt(study, load):
    upload = load(
        ETN_DEPLOYMENTS_HEADER
        + "501,up,2020-04-21,2020-07-21,\n501,down,2020-06-21,2020-09-21,\n501,up,2020-10-21,2020-10-21,\n"
        + "502,up,2020-04-21,,\n502,down,2020-04-21,,\n"
    )
    assert '3: This row has receiver 501 at "down" while row 2 has it at "up"' in said(upload)
    assert periods(study) == [
        ("up", utc(2020, 4, 21), utc(2020, 6, 21), False),
        ("down", utc(2020, 7, 22), utc(2020, 9, 22), False),
        ("up", utc(2020, 10, 21), utc(2020, 10, 22), False),
    ]


def test_an_etn_deployment_with_no_download_is_lost(study, load):
    load(samples.ETN_DEPLOYMENTS)
    assert [row[3] for row in periods(study)] == [False, True]


def test_a_station_keeps_the_line_that_a_stations_sheet_gave_it(study, load):
    other = another(study)
    sheets = [samples.GLATOS_RECEIVERS, "station,line\nRIV-002,Mouth\n"]
    for into, order in [(study, sheets), (other, sheets[::-1])]:
        for text in order:
            load(text, into=into)
    assert records(study) == records(other)
    assert list(study.stations.values_list("line__name", flat=True)) == ["Mouth", "RIV"]


def test_glatos_recoveries_join_their_deployments():
    key = "GLATOS_ARRAY,STATION_NO,CONSECUTIVE_DEPLOY_NO,GLATOS_TIMEZONE"
    book = {
        "Deployment": f"{key},GLATOS_DEPLOY_DATE_TIME,INS_SERIAL_NO\n"
        "RIV,1,1,Eastern,2020-01-21 09:00,501\nRIV,1,2,Eastern,2020-07-21 11:00,502\n",
        "Recovery": f"{key},GLATOS_RECOVER_DATE_TIME,INS_SERIAL_NUMBER,RECOVERED\n"
        "RIV,1,2,Eastern,2020-09-21 10:00,599,\nRIV,1,1,Eastern,2020-07-21 10:00,501,lost\n",
    }
    [reading] = glatos.WORKBOOK.read(book, Options())
    assert [
        [row.values.get(name) for name in ("start", "end", "lost")] for row in reading.content.deployments
    ] == [
        [utc(2020, 1, 21, 14), utc(2020, 7, 21, 14), True],
        [utc(2020, 7, 21, 15), None, None],
    ]
    assert ("Recovery", 2) in [(each.part, each.row) for each in reading.problems]


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_serials_that_differ_by_leading_zeros_are_one_receiver(study, load, order):
    sheets = [
        "receiver,station,start\n344,Pier,2020-04-21\n",
        "time,receiver,tag\n2020-05-01T10:00Z,000344,A69-1303-5\n",
    ]
    uploads = [load(text) for text in sheets[order]]
    assert "leading zeros" in said(uploads[1])
    load(sheets[0] + "\n")
    assert (study.receivers.count(), study.deployments.count()) == (1, 1)


def test_hints_without_brackets_hide_no_column(study, load):
    header = "otn_array,station_no,deploy_date_time_yyyy,ins_serial_no,recovered_y_n_l,recover_date_time_yyyy"
    load(f"{header}\nBAY,1,2020-04-21,501,l,2020-07-21\n")
    assert periods(study) == [("BAY001", utc(2020, 4, 21), utc(2020, 7, 22), True)]
