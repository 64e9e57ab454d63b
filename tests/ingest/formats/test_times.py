import random
from datetime import datetime, time, timedelta

import pytest

from apps.ingest.formats.text.tables import read_table
from apps.ingest.formats.values.time_parsing import BadTime, read_written
from apps.ingest.formats.values.times import read_times


def read(*cells, header="t", zone="Europe/London", order=""):
    table = read_table("\n".join(f"{cell}\tx" for cell in [header, *cells]).replace("\tx", "\ty", 1).encode())
    [times] = read_times(table, [header], zone, order)
    return [each and each.isoformat(" ").removesuffix("+00:00") for each in times], table.problems


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2018-04-25 13:30:00",
            "2018-04-25T13:30",
            "2018/4/25 1:30 PM",
            "25/04/2018 13:30",
            "4/25/18 13:30",
        ),
        *("25.04.2018 13:30:00", "25-Apr-18 13:30", "Wed, April 25th, 2018 1:30:00 pm", "43215.5625"),
        *("2018-04-25T12:30:00Z", "2018-04-25 08:30:00-04:00", "2018-04-25 12:30 UTC", "20180425T133000"),
        "1524659400",
    ],
)
def test_spellings_of_one_moment(cell):
    assert read(cell) == (["2018-04-25 12:30:00"], [])


def test_midnight_and_fractions():
    assert read("2018-01-02", "2018-01-02 12:00 AM", "2018-01-02 00:00:01.193")[0] == [
        *("2018-01-02 00:00:00", "2018-01-02 00:00:00", "2018-01-02 00:00:01.193000")
    ]


def test_the_cell_wins_over_the_header_and_the_header_over_the_zone():
    times, _ = read("2018-06-01 12:00:00", "2018-06-01 12:00:00Z", header="t (UTC-04:00)")
    assert times == ["2018-06-01 16:00:00", "2018-06-01 12:00:00"]


def test_one_date_settles_the_order_for_the_whole_file():
    assert read("1/2/2018", "13/2/2018")[0][0] == "2018-02-01 00:00:00"
    assert read("1/2/2018", "2/13/2018")[0][0] == "2018-01-02 00:00:00"


def test_an_open_order_is_refused_until_it_is_given():
    times, [problem] = read("1/2/2018", "3/2/2018")
    assert times == [None, None]
    assert "date_order" in problem.message
    assert read("1/2/2018", order="mdy") == (["2018-01-02 00:00:00"], [])


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("2018-10-28 01:30:00", "came twice"),
        ("2018-03-25 01:30:00", "skipped"),
        ("2/13/2018", "day first"),
        ("2018-02-30 10:00:00", "no such date"),
        ("2018-02-03 25:00:00", "no such time"),
        ("59:59.8", "spreadsheet"),
        ("18-04-25", "first or last"),
        ("2018-04-25 12:00 IST", "offset"),
    ],
)
def test_a_time_that_cannot_be_known_is_refused_by_row(cell, words):
    times, [problem] = read("13/2/2018", cell)
    assert (times[1], problem.row, problem.value) == (None, 3, cell)
    assert words in problem.message


def _spellings(chance):
    digits = "".join(chance.choices("0123456789", k=chance.randint(1, 11)))
    hour, minute, second = (chance.choice([0, 12, chance.randrange(most)]) for most in (26, 62, 62))
    day = chance.choice(["2018-04-25", "25/4/2018", "2018-02-30", "Wed, April 25th, 2018", "25-Apr-18"])
    clock = f"{hour:0{chance.choice('12')}}:{minute:02}"
    clock += chance.choice(["", f":{second:02}", f":{second:02}.{digits}", f":{second:02},{digits}"])
    end = chance.choice(["", "", "Z", " pm", "AM", "+01:00", " p.m. UTC-4", " IST", ".5"])
    yield f"{day}{chance.choice([' ', 'T', ' at ', '_'])}{clock}{end}"
    yield f"20180425{chance.choice(['', 'T'])}{hour:02}{minute:02}{second:02}{end}"
    yield f"{chance.randrange(20_000, 80_000)}{chance.choice('.,')}{digits}"
    yield f"{chance.randrange(10**9, 2 * 10**9)}{chance.choice(['', '.' + digits])}"


def test_a_column_reads_as_its_cells_do_one_by_one():
    def alone(cell):
        try:
            written = read_written(cell)
        except BadTime:
            return None
        moment = datetime.combine(written.dmy, time()) + (written.clock or timedelta())
        return (moment - (written.offset or timedelta())).isoformat(" ")

    chance = random.Random(1)
    cells = [cell for _ in range(1500) for cell in _spellings(chance)]
    times, _ = read(*cells, zone=timedelta(), order="dmy")
    assert dict(zip(cells, times, strict=True)) == {cell: alone(cell) for cell in cells}
