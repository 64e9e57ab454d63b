"""A study with release sites in mid-chain, its exports, and MARK all have one likelihood."""

import re

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from apps.ingest.formats.problems import Unreadable
from apps.jobs.running import run_job
from apps.survival.engine.ml.fitted import fit_model
from apps.survival.fits.ready_made import read_histories
from apps.survival.fits.study_data import fit_data
from apps.tracks.rules.histories.inp import history_inp
from apps.tracks.rules.histories.sheet import history_sheet
from apps.tracks.rules.records import ReachRecord
from smoltweb.common.spreadsheets import csv_lines
from tests.survival.fits.test_uploaded_histories import FITS, NEW, uploaded
from tests.tracks.fieldwork import fish, histories, reaches

PLAIN = {"method": "ml", "survival": "~ reach", "detection": "~ line", "timing": False}
# Fish from the lower sites fare worse than those that pass, which one chain of occasions cannot say.
SITES = {"Top": (0.9, "ABC"), "Side": (0.6, "ABC"), "Trap": (0.5, "BC"), "Weir": (0.4, "BC"), "B": (0.7, "C")}
RIVER = [
    *reaches("A B C"),
    *(ReachRecord(*each) for each in [("Top", "A", 9), ("Side", "A", 2), ("Trap", "B", 3), ("Weir", "B", 1)]),
]


@pytest.fixture(scope="module")
def made_up():
    random, released, heard = np.random.default_rng(4), [], {}
    for site, (first, lines) in SITES.items():
        for name in (f"{site}{at}" for at in range(60)):
            released.append(
                fish(name, site, covariates={"river": "Bush", "release_site": site, "year": "2014"})
            )
            alive = np.cumprod(random.random(len(lines)) < [first, 0.9, 0.9][: len(lines)])
            heard[name] = {
                line: at + 1 for at, line in enumerate(lines) if alive[at] and random.random() < 0.8
            }
    return histories(released, heard, RIVER)


def as_csv(study):
    sheet = history_sheet(study)
    return "".join(csv_lines(sheet.header, sheet.rows))


def neg2lnl_in_mark(inp):
    """Live recaptures with Phi(t) p(t), set up only by the sentences in the file."""
    words = " ".join(inp.split())
    sites = re.search(r"groups: release_site= (.*?) \*/", words)[1].split(", ")
    unheard = [int(each) - 2 for each in re.findall(r"fix p at 0 on occasion (\d+)", words)]
    certain = re.findall(
        r"fix Phi at 1 from occasion (\d+) to \d+ in every group whose release_site is not (\w+)", words
    )
    records = [each.split() for each in re.sub(r"/\*.*?\*/", "", words).split(";")[:-1]]
    marks = np.array([list(each[0]) for each in records])
    counts = np.array([each[1 : 1 + len(sites)] for each in records], int)
    site, seen, intervals = np.array(sites)[abs(counts).argmax(1)], marks == "1", marks.shape[1] - 1
    first, last = seen.argmax(1), intervals - seen[:, ::-1].argmax(1)

    def neg2lnl(logits):
        phi, p = (np.tile(expit(each), (len(marks), 1)) for each in logits.reshape(2, -1))
        p[:, unheard] = 0
        for occasion, own in certain:
            phi[site != own, int(occasion) - 1] = 1
        chance = np.ones(len(marks))  # of never being seen again, and then of all that came before
        for at in reversed(range(intervals)):
            onward = phi[:, at] * np.where(seen[:, at + 1], p[:, at], 1 - p[:, at]) * chance
            chance = np.where(at < first, chance, onward + (at >= last) * (1 - phi[:, at]))
        return -2 * np.log(chance) @ counts.sum(1)

    return minimize(neg2lnl, np.ones(2 * intervals)).fun


@pytest.mark.slow
def test_the_study_both_exports_and_mark_agree(made_up):
    inp = history_inp(made_up, [], []).text
    study = fit_model(fit_data(made_up), PLAIN)
    assert neg2lnl_in_mark(inp) == pytest.approx(study.maximum.neg2lnl, abs=1e-3)
    for text in (inp, history_inp(made_up).text, as_csv(made_up)):
        export = fit_model(read_histories(text.encode()), PLAIN)
        assert export.maximum.neg2lnl == pytest.approx(study.maximum.neg2lnl, abs=1e-6)
        assert (export.parameters, export.aicc_n) == (study.parameters, study.aicc_n)


def test_each_site_has_its_own_reach_to_the_next_line(made_up):
    inp = history_inp(made_up, ["year"])
    assert "release_site makes groups too" in " ".join(inp.notes)
    for text in (inp.text, as_csv(made_up)):
        data = read_histories(text.encode())
        assert data.lines == ("1", "3", "6", "7")
        assert [each.start + each.end for each in data.reaches] == ["13", "23", "36", "46", "56", "67"]


def test_a_file_that_has_lost_its_mark_says_that_the_fit_can_differ(made_up):
    bare = re.sub(r"(?s)/\* smoltweb release-only.*?\*/", "", history_inp(made_up).text)
    assert sum("where nothing listens" in each for each in read_histories(bare.encode()).warnings) == 3


@pytest.mark.parametrize("rows", ["1101,2\n0110,", "1.01,4\n0110,", "1.01,x\n0110,", "A.0B,2\n0AB0,"])
def test_a_mark_that_the_histories_belie_is_refused(rows):
    with pytest.raises(Unreadable, match="its histories do not agree"):
        read_histories(f"ch,fix_phi_1_p_0_at\n{rows}\n".encode())


@pytest.mark.slow
def test_an_uploaded_export_is_fitted_and_drawn(made_up, study, api_as, browser_as):
    upload, api = uploaded(study, history_inp(made_up).text.encode(), groups=""), api_as("analyst")
    assert browser_as("analyst").get(f"{NEW}?histories={upload.pk}").status_code == 200
    body = {"spec": PLAIN, "histories": upload.pk}
    address = f"{FITS}{api.post(FITS, body, format='json').json()['id']}/"
    run_job(study.fits.get().job_id)
    fit = api.get(address).json()
    assert {api.get(f"{address}figures/{name}/").status_code for name in fit["figures"]} == {200}
    assert "3 to 6" in browser_as("analyst").get(study.fits.get().get_absolute_url()).text


def test_an_upload_whose_counts_are_in_doubt_asks(study, browser_as):
    upload = uploaded(study, b"ch,total\n111,3\n100,5\n", groups="")
    page = browser_as("analyst").get(upload.get_absolute_url()).text
    assert upload.job.status == "failed" and "Does total count the animals" in page
    assert "Sum of each column" not in page
