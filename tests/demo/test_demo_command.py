import re
from dataclasses import replace
from pathlib import Path

import pytest

from apps.accounts.models import User
from apps.demo import gulf, penobscot, setup
from apps.demo.management.commands.demo import Command
from apps.demo.simulation import SEED, simulated_study
from apps.studies.models import Role, Study
from apps.tracks.passages.histories import study_histories
from apps.tracks.predation.analysing import study_predation
from apps.tracks.review.queue import flagged_entries
from smoltweb.common.errors import Refusal


@pytest.fixture
def prepare(db, capsys, settings, tmp_path, monkeypatch):
    """All that `demo` does before it serves, for two years alone. Returns what it printed.

    The other studies' names are taken, so that only the gulf is loaded.
    """
    Study.objects.create(slug="demo-estuary", name="Real estuary")
    Study.objects.create(slug="demo-penobscot", name="Real river")
    Study.objects.create(slug="demo-flood", name="Real flood")
    settings.SMOLTWEB_HOME = tmp_path
    monkeypatch.setattr(setup, "GULF", replace(gulf.GULF, years=range(2022, 2024)))

    def run():
        Command().before_serving()
        return capsys.readouterr().out

    return run


@pytest.mark.slow
def test_the_first_run_loads_and_fits_and_every_run_says_how_to_sign_in(prepare, tmp_path):
    printed = prepare()
    study, user = Study.objects.get(slug="demo"), User.objects.get(username="demo")
    assert study.simulated
    assert study.fits.get().job.status == "queued"
    assert (study.members.get(user=user).role, user.is_superuser) == (Role.MANAGER, False)
    assert user.check_password(re.search(r"Sign in as demo with the password (\w+)", printed)[1])
    assert (tmp_path / "demo_password").stat().st_mode & 0o077 == 0

    assert prepare() == printed
    assert (Study.objects.get(slug="demo").revision, study.fits.count()) == (study.revision, 1)


@pytest.mark.slow
def test_an_interrupted_first_run_heals(prepare, monkeypatch):
    load_paths = setup.load_paths

    def load_some(study, paths, **options):
        load_paths(study, sorted(Path(paths[0]).rglob("*.csv"))[:5])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(setup, "load_paths", load_some)
        prepare()
    prepare()
    study = Study.objects.get(slug="demo")
    histories = study_histories(study)
    assert (study.fits.count(), histories.warnings) == (1, ())
    assert {line for fish in histories.fish for line in fish.heard} == set(gulf.LINES)


@pytest.mark.slow
def test_each_site_has_a_password_of_its_own(db, settings, tmp_path_factory):
    passwords = set()
    for _ in range(2):
        settings.SMOLTWEB_HOME = tmp_path_factory.mktemp("home")
        passwords.add(setup.demo_user(setup.demo_study())[1])
        setup.demo_study().members.all().delete()
        User.objects.all().delete()
    assert len(passwords - {None}) == 2


@pytest.mark.slow
def test_a_password_that_somebody_chose_is_left_alone(prepare):
    User.objects.create_user("demo", password="chosen")
    assert "smoltweb changepassword demo" in prepare()
    assert User.objects.get().check_password("chosen")


@pytest.mark.slow
def test_a_real_study_called_demo_is_left_alone(prepare):
    study = Study.objects.create(slug="demo", name="Real")
    with pytest.raises(Refusal, match="not simulated"):
        prepare()
    assert not (study.members.exists() or study.uploads.exists())


@pytest.mark.slow
def test_a_refused_file_stops_the_demo_before_any_fit(prepare, monkeypatch):
    monkeypatch.setattr(
        setup, "simulate", lambda folder, layout: (folder / "fish.csv").write_text("not,a\nfish,sheet")
    )
    with pytest.raises(Refusal, match=r"could not load fish\.csv"):
        prepare()
    assert not Study.objects.get(slug="demo").fits.exists()


@pytest.mark.slow
def test_the_estuary_joins_an_existing_demo_with_work_done_and_work_waiting(prepare, monkeypatch):
    printed = prepare()
    real, before = Study.objects.get(slug="demo-estuary"), Study.objects.get(slug="demo")
    assert not (real.members.exists() or real.uploads.exists())
    Study.objects.filter(pk=real.pk).update(slug="real")

    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(setup, "start_fit_set", interrupt)
        prepare()
    study = Study.objects.get(slug="demo-estuary")
    decisions = list(study.decisions.all())
    assert prepare() == prepare() == printed
    assert (Study.objects.get(slug="demo").revision, before.fits.count()) == (before.revision, 1)

    assert study.simulated
    assert list(study.decisions.all()) == decisions
    assert {each.verdict for each in decisions} == {"accept", "reject", "eaten"}
    assert all(each.reason.startswith("Simulated") and each.author.username == "demo" for each in decisions)
    waiting = {flag for entry in flagged_entries(study) for flag in entry.open}
    assert waiting >= {"needs_review", "stationary", "backward"}

    analysis = study_predation(study)
    truth = simulated_study(SEED, setup.ESTUARY, setup.ESTUARY_MISHAPS).truth
    confirmed = {each.fish_id for each in analysis.proposals if each.confirmed_us}
    assert (analysis.choices.grounds, analysis.predators) == (setup.ESTUARY.grounds, 14)
    assert 0 < len(confirmed) < len(analysis.proposals)
    assert confirmed <= truth.eaten.keys()
    assert [fit.job.status for fit in study.fit_sets.get().fits] == ["queued", "queued"]


@pytest.mark.slow
def test_the_forked_river_joins_an_existing_demo(prepare, monkeypatch):
    printed = prepare()
    real = Study.objects.get(slug="demo-penobscot")
    assert not (real.members.exists() or real.uploads.exists())
    Study.objects.filter(pk=real.pk).update(slug="real")
    whole = penobscot.simulate()
    monkeypatch.setattr(penobscot, "simulate", lambda: replace(whole, smolts=whole.smolts[::12]))

    assert prepare() == prepare() == printed
    study = Study.objects.get(slug="demo-penobscot")
    assert (study.simulated, study.members.get().user.username) == (True, "demo")
    assert (study.fish.count(), study.fits.get().job.status) == (150, "queued")


@pytest.mark.slow
def test_the_flood_joins_an_existing_demo(prepare):
    Study.objects.filter(slug="demo-flood").update(slug="real")
    prepare()
    study = Study.objects.get(slug="demo-flood")
    assert (study.simulated, study.fish.count(), study.fits.get().job.status) == (True, 400, "queued")
