import math

import pytest

from apps.demo import flood
from apps.demo.layout import TIMEZONE
from apps.ingest.uploads.loading import load_paths
from apps.reports.report.writing import report_html
from apps.studies.models import Study
from apps.survival.api.result import FitTimingSerializer
from apps.survival.wording import corrections_of
from apps.tracks.passages.histories import study_histories
from tests.reports.report.conftest import finished, words  # noqa: F401
from tests.survival.results.test_result_types import faults


@pytest.fixture
def study(db):
    return Study.objects.create(slug="flood", name="Flood", timezone=TIMEZONE)


@pytest.mark.slow
def test_from_its_files_the_flood_is_corrected_to_the_truth(study, finished, tmp_path):  # noqa: F811
    truth = flood.simulate(tmp_path)
    assert all(each.succeeded for each in load_paths(study, [tmp_path]))
    study.refresh_from_db()
    histories = study_histories(study).fish
    assert {each.fish_id: each.heard for each in histories} == {
        fish_id: true.heard for fish_id, true in truth.histories.items()
    }

    fit = finished()

    pairs = {row["to"]: (row, each) for row, each in corrections_of(fit.result, "cohort_survival")}
    row, correction = pairs["Head of Tide"]
    true = math.prod(share for (_, end, *_), share in truth.survival.items() if end != "Harbour")
    assert row["lower"] < true < row["upper"]
    assert correction["plain"]["upper"] < true and not row.get("provisional")
    assert min(correction["causes"]["gaps"], correction["causes"]["tags"]) > 0.03
    assert faults({"result": fit.result, "drawings": fit.drawings, "loo": None}) == set()
    assert FitTimingSerializer(data=fit.result["timing"]).is_valid()
    report = report_html(study, fit)
    assert "60 test tags" in words(report, "methods") and "look dead" not in words(report)
    assert all(f'-{name}" data-label' in report for name in ("corrections", "arrivals", "tag_life"))
