from hypothesis import given
from hypothesis import strategies as st

from apps.tracks.rules.tracks import Visit
from tests.tracks.pings import at, row, visits_of

PINGS = st.lists(
    st.tuples(st.sampled_from("ABC"), st.integers(0, 60), st.integers(0, 1), st.sampled_from([0, 9])),
    unique=True,
    max_size=30,
)


def by_brute_force(pings, gap, window):
    rows = sorted(
        (time, line, receiver, code) for _, line, time, receiver, code, _ in (row("", *p) for p in pings)
    )
    visits, open_at = [], {}
    for index, (time, line, receiver, code) in enumerate(rows):
        visit = open_at.get(line)
        since = time - visit.last_us if visit else None
        if not visit or since > gap * 60e6:
            visit = open_at[line] = Visit(line, time, time, 0)
            visit.before_us, visit.before_line = rows[index - 1][:2] if index else (None, None)
            visits.append(visit)
        visit.last_us = time
        visit.detections += 1
        visit.short_gaps += since is not None and since <= window * 60e6
        lags = [abs(each[0] - time) for each in rows if each[2:] == (receiver, code) and each[0] != time]
        visit.least_lag_us = min([*lags, *filter(None, [visit.least_lag_us])], default=None)
        if code == 9 and visit.predation_us is None:
            visit.predation_us = time
    return visits


@given(PINGS, PINGS, st.integers(1, 8), st.integers(1, 8), st.randoms())
def test_visits_are_those_of_brute_force_in_whatever_order_detections_come(one, other, gap, window, random):
    shuffled = {"f1": random.sample(one, len(one)), "f2": other}
    assert visits_of(shuffled, visit_gap_minutes=gap, seymour_window_minutes=window) == {
        "f1": by_brute_force(one, gap, window),
        "f2": by_brute_force(other, gap, window),
    }


def test_a_silence_of_just_the_gap_does_not_end_a_visit_and_nor_does_another_line():
    visits = visits_of({"f1": [("A", 0), ("B", 10), ("A", 30), ("A", 60.1)]})["f1"]
    assert [(each.line, each.first_us, each.last_us) for each in visits] == [
        ("A", at(0), at(30)),
        ("B", at(10), at(10)),
        ("A", at(60.1), at(60.1)),
    ]
