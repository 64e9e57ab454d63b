from apps.tracks.rules.fieldwork import OutageRecord
from tests.tracks.fieldwork import day, deployed, fish, histories, reaches, warning

# One fish a day for 21 days, each taking a day to every next line.
RELEASED = [fish(str(n), released=n) for n in range(21)]


def heard_unless(line, start, end):
    passes = {str(n): {"A": n + 1, "B": n + 2, "C": n + 3} for n in range(21)}
    return {
        fish_id: {at: when for at, when in days.items() if at != line or not start <= when < end}
        for fish_id, days in passes.items()
    }


def with_outage(line, start, end, **more):
    outage = OutageRecord(f"r{line}", day(start), day(end))
    return histories(RELEASED, heard_unless(line, start, end), outages=[outage], **more)


def test_a_gap_in_the_run_gives_the_share_the_cohort_and_the_dates():
    assert warning(with_outage("B", 5, 10), "listened for").startswith(
        "B listened for 75% of the time in which the 2014 fish of Bush passed "
        "(about 2014-05-03 to 2014-05-23 UTC)"
    )


def test_ninety_per_cent_is_enough():
    assert with_outage("B", 5, 7).warnings == ()
    assert warning(with_outage("B", 5, 7.1), "B listened for 89%")


def test_a_gap_outside_the_run_does_not_matter():
    assert with_outage("B", 30, 200).warnings == ()


def test_the_last_line_is_found_out_when_it_stopped_halfway_through_the_run():
    result = histories(RELEASED, heard_unless("C", 13, 99), deployments=[deployed("C", end=13, download=12)])
    assert warning(result, "C listened for 50%")


def test_a_line_that_went_out_after_the_run_is_found_out():
    result = histories(RELEASED, heard_unless("B", 0, 99), deployments=[deployed("B", start=40)])
    assert warning(result, "B listened for 0%")


def test_a_ruling_settles_the_warning():
    result = with_outage("B", 5, 10, rulings={("B", 2014, "Bush")})
    assert not [each for each in result.warnings if "listened for" in each]


def test_fish_that_took_the_other_branch_do_not_count():
    result = histories(
        [fish("1"), fish("2", released=30)],
        {"1": {"East": 1, "Sea": 2}, "2": {"West": 31, "Sea": 32}},
        reaches("Top East Sea", "Top West Sea"),
        outages=[OutageRecord("rEast", day(10), day(50))],
    )
    assert result.warnings == ()
