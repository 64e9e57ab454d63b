"""These tests need the package index, so `make test` leaves them out."""

import pytest

from tests.conftest import ROOT
from tests.install.installation import LOCKED, Installation, InstalledSite, build_wheel


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    return build_wheel(ROOT, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="session")
def installation():
    with Installation.made(*LOCKED) as installation:
        yield installation


@pytest.fixture(scope="session")
def first_fit(installation, wheel):
    """A site that has compiled the model, and what that first fit printed. Compiling is most of our time."""
    installation.install(wheel)
    site = InstalledSite(installation, "first")
    site.load_made_up()
    return site, site.attempt(["smoltweb", "fit", "made-up", "--json"])
