import pytest

from tests.system.sites import Site
from tests.system.studies import MADE_UP, survivals


@pytest.mark.slow
def test_the_exported_histories_of_one_release_site_give_the_studys_estimates(tmp_path):
    site = Site.ready(tmp_path)
    for name, text in MADE_UP.items():
        (tmp_path / name).write_text(text)
    site.run("load", "made-up", *MADE_UP, "--timezone", "UTC")
    (tmp_path / "histories.csv").write_text(site.run("histories", "made-up", "--csv"))
    of_study, of_file = (
        [row[key] for row in survivals(site.json("fit", *source)).values() for key in ("estimate", "se")]
        for source in (["made-up"], ["--histories", "histories.csv"])
    )
    assert of_file == pytest.approx(of_study, abs=0.01)
    assert of_study.count(None) == 2  # the last reach
