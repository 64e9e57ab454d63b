import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.cache import cache, caches
from django.test import Client
from hypothesis import settings as hypothesis_settings
from knox.models import AuthToken
from rest_framework.test import APIClient

from apps.accounts.models import User
from apps.accounts.tallies import tally
from apps.studies.models import Member, Role, Study
from apps.tracks.passages.screened import recent
from smoltweb.cli import GC_THRESHOLD

ROOT = Path(__file__).resolve().parent.parent
SLOW_FOLDERS = [ROOT / "tests" / name for name in ("access", "faults", "system/browser")]

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None
)
hypothesis_settings.load_profile("seeded")
gc.set_threshold(GC_THRESHOLD)


def pytest_xdist_setupnodes():
    """ArviZ's first import of a day writes a file, and fails if another process does so at that moment."""
    subprocess.run([sys.executable, "-W", "ignore", "-c", "import arviz"], check=True)


def pytest_collection_finish():
    gc.freeze()  # or each search for garbage walks every library and test again


def pytest_itemcollected(item):
    if any(map(item.path.is_relative_to, SLOW_FOLDERS)):
        item.add_marker("slow")
    if "django_db_setup" in item.fixturenames or item.get_closest_marker("django_db"):
        item.add_marker("database")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _empty_cache():
    """Studies in different tests can share a key and a revision, as real ones never do."""
    cache.clear()
    caches["visits"].clear()
    recent.clear()
    tally.clear()


@pytest.fixture(scope="session")
def data():
    """Real studies and reference results, which are other people's and not in this repository."""
    folder = Path(os.environ.get("SMOLTWEB_TEST_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no test data at {folder}; set SMOLTWEB_TEST_DATA")
    return folder.resolve()


@pytest.fixture
def study(db):
    return Study.objects.create(slug="bush", name="River Bush", timezone="Europe/London")


@pytest.fixture
def users(study):
    """A user for each role in `study`, and an outsider who manages another study."""
    people = {name: User.objects.create_user(name, password=name) for name in [*Role.values, "outsider"]}
    for role in Role.values:
        Member.objects.create(study=study, user=people[role], role=role)
    other = Study.objects.create(slug="other", name="Another river")
    Member.objects.create(study=other, user=people["outsider"], role=Role.MANAGER)
    return people


@pytest.fixture
def browser_as(users):
    def sign_in(name):
        client = Client()
        client.force_login(users[name], backend="django.contrib.auth.backends.ModelBackend")
        return client

    return sign_in


@pytest.fixture
def api_as(users):
    def with_token(name):
        _, token = AuthToken.objects.create(users[name])
        return APIClient(headers={"Authorization": f"Token {token}"})

    return with_token
