from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.records.sheets import draft_file
from apps.studies.models import Study
from tests.ingest.formats.sheets.samples import ALL

ODD = [
    "",
    "-",
    "|",
    "0",
    "-1",
    "1e308",
    "9" * 30,
    "unknown",
    "5/6/2020",
    "9999-12-31",
    "0001-01-01",
    "²",
    "\n",
    "lost",
]
CELLS = st.sampled_from([*ODD, "501", "2020-04-21T09:00:00", "A69-1601-11"]) | st.text(max_size=5)


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(ALL)),
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 14), CELLS), max_size=4),
)
def test_a_damaged_sheet_gives_rows_or_a_refusal(name, changes):
    rows = [line.split(",") for line in ALL[name].splitlines()]
    for row, column, cell in changes:
        cells = rows[(row + 1) % len(rows)]
        cells[column % len(cells)] = cell
    with suppress(Unreadable):
        reading = read_file("\n".join(map(",".join, rows)).encode(), Options())
        draft = draft_file(Study(name="none", timezone="Europe/London"), reading)
        assert draft.changes_anything or draft.problems
