from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from apps.studies.times import read_time, write_time

LONDON = ZoneInfo("Europe/London")


@pytest.mark.parametrize(
    "text",
    [
        "2014-05-02",
        "2014-05-02 00:00",
        "2014-05-01T23:00:00.000Z",
        "2014-05-01 20:00-03:00",
        "2014-05-02 01:00:00 +0200",
    ],
)
def test_spellings_of_one_moment(text):
    assert read_time(text, LONDON) == datetime(2014, 5, 1, 23, tzinfo=UTC)


@pytest.mark.parametrize("text", ["5/6/2018", "2014-05-02+01:00", "2014-02-30", "0014-05-02", "20140502", ""])
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(ValidationError):
        read_time(text, LONDON)


@given(st.timedeltas(timedelta(hours=-2), timedelta(hours=2)), st.sampled_from([(3, 30), (10, 26)]))
def test_a_written_time_reads_back_as_the_clocks_change(distance, day):
    time = datetime(2014, *day, 1, tzinfo=UTC) + distance
    assert read_time(write_time(time, LONDON), LONDON) == time
