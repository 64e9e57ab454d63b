import pytest

from apps.ingest.formats.problems import Unreadable
from apps.studies.identifiers import same_serial
from tests.ingest.formats.exports.samples import ATS, LOTEK, LOTEK_TEXT, TEKNOLOGIC, messages, pings, read


@pytest.mark.parametrize("text", [LOTEK, ATS, TEKNOLOGIC, LOTEK_TEXT.replace("GMT Correction", "Note")])
def test_a_log_that_states_no_zone_needs_the_clock(text):
    [message] = messages(read(text, receiver="1900101"), "error")
    assert "--clock" in message
    assert pings(read(text, receiver="1900101", clock="-08:00"))[0][2][11:] in (
        "09:02:03.050Z",
        "04:02:03.050Z",
    )


@pytest.mark.parametrize(
    "name", ["1900101.csv", "2020/1900101 (2).csv", "WHS4K-1900101_20200601.csv", "weir_1900101_200601.csv"]
)
def test_a_lotek_receiver_is_taken_from_the_files_name(name):
    assert read(LOTEK, clock="UTC", file_name=name).content.models == {"1900101": "WHS"}


@pytest.mark.parametrize("name", ["weir.csv", "20200601.csv", "1900101/weir.csv", "1900101 and 1900102.csv"])
def test_a_lotek_file_whose_name_gives_no_serial_needs_the_receiver(name):
    with pytest.raises(Unreadable, match="--receiver"):
        read(LOTEK, clock="UTC", file_name=name)
    assert pings(read(LOTEK, clock="UTC", file_name=name, receiver="77"))[0][1] == "77"


def test_a_receiver_that_contradicts_the_files_name_is_refused():
    with pytest.raises(Unreadable, match="1900101"):
        read(LOTEK, clock="UTC", file_name="1900101.csv", receiver="77")


@pytest.mark.parametrize("column", ["Receiver", "ReceiverSN", "Unit"])
def test_a_leading_column_names_lotek_receivers(column):
    header, first, second = LOTEK.splitlines()
    reading = read(f"{column},{header}\nWHS4K-1900101,{first}\nWHS4K-1900102,{second}", clock="UTC")
    assert [ping[1] for ping in pings(reading)] == ["1900101", "1900102"]


def test_a_hexadecimal_id_that_a_spreadsheet_spoiled_is_restored_from_the_decimal():
    assert pings(read(LOTEK.replace("3E78", "3.00E+78"), clock="UTC", receiver="1"))[1][0] == "JSATS-3E78"


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        (LOTEK.replace("24A", "24B"), 2, "decimal ID"),
        (LOTEK.replace("586", "70000"), 2, "65535"),
        (LOTEK.replace("0.25000", "25"), 3, "fraction"),
        (ATS.replace("G723E7811", "G723E"), 20, "JSATS code"),
        (ATS.replace("G723E7811", "X723E7811"), 20, "JSATS code"),
        (ATS.replace("05/02/2020 01:02:03.050000", "02:03.1"), 10, "cannot be recovered"),
        (TEKNOLOGIC.replace("05/02/2020 01:02:03.050000", "02:03.1"), 5, "cannot be recovered"),
        (LOTEK_TEXT.replace("15992                          39", "159"), 12, "cut short"),
    ],
)
def test_a_damaged_row_is_named(text, row, words):
    [problem] = [each for each in read(text, clock="UTC", receiver="1").problems if each.level == "error"]
    assert problem.row == row
    assert words in problem.message


@pytest.mark.parametrize(("offset", "hour"), [("-05z", "06"), ("00z", "01"), ("+01z", "00")])
def test_an_ats_logs_own_offset_wins(offset, hour):
    stated = ATS.replace("09:00:00", f"09:00:00 {offset}  *0000 5OFF")
    assert pings(read(stated)) == pings(read(stated, clock="Asia/Tokyo"))
    assert pings(read(stated))[0][2] == f"2020-05-02T{hour}:02:03.050Z"


def test_joined_ats_logs_keep_their_own_serials_and_offsets():
    joined = ATS.replace("09:00:00", "09:00:00 -05z") + ATS.replace("19101", "19102")
    assert [ping[1:] for ping in pings(read(joined, clock="UTC"))[:2]] == [
        ("19102", "2020-05-02T01:02:03.050Z"),
        ("19101", "2020-05-02T06:02:03.050Z"),
    ]


def test_joined_teknologic_logs_are_read():
    assert len(pings(read(TEKNOLOGIC + TEKNOLOGIC, clock="UTC"))) == 4


@pytest.mark.parametrize("serial", ["19-6101", "2019-6101", "20196101", "6101"])
def test_a_teknologic_serial_has_one_spelling(serial):
    reading = read(
        TEKNOLOGIC.replace(",19-6101", f",{serial}"), clock="UTC", file_name="2019-6101201220900.SUM"
    )
    assert reading.content.models == {"20196101": "Teknologic"}


def test_serials_are_the_same_only_where_nothing_else_could_be_meant():
    assert same_serial("WHS4K-1900101") == "1900101"
    distinct = ["15-6007", "2017-6007", "6007", "01", "1", "North-1"]
    assert len(set(map(same_serial, distinct))) == len(distinct)


def test_a_lotek_text_export_may_lead_with_the_serial_or_hold_other_codes():
    led = LOTEK_TEXT.replace("Date      Time  ", "Serial Number  Date  Time", 1).replace(
        "Tag ID", "Tag ID[dec]"
    )
    assert pings(read(led.replace("\n05/2", "\nWHS4K-1900101  05/2"))) == pings(read(LOTEK_TEXT))
    other = LOTEK_TEXT.replace("416.7 KHz", "76 KHz\nCode Type: FSK").replace("WHS4K", "WHS3K")
    assert [ping[0] for ping in pings(read(other))] == ["FSK-586", "FSK-15992"]
