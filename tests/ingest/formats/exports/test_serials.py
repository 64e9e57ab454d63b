import pytest

from tests.ingest.formats.exports.samples import LOTEK_WITHOUT_HEADER, TEKNOLOGIC, THELMA


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("log", "serial"), [(THELMA, "101"), (TEKNOLOGIC, "2019-6101"), (LOTEK_WITHOUT_HEADER, "WHS4K-1900101")]
)
def test_a_sheet_may_spell_a_serial_in_another_way(study, load, log, serial, order):
    sheet = f"receiver,station,start\n{serial},Weir,2020-04-01\n"
    for text in [log, sheet][::order]:
        load(text, clock="UTC")
    load(sheet + "\n")
    assert (study.receivers.count(), study.deployments.count()) == (1, 1)
