"""These tests need the package index, so `make test` leaves them out."""

import tempfile
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.install.installation import Installation, build_wheel


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    return build_wheel(ROOT, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="session")
def installation():
    # Not under pytest's folder, which no other user can enter.
    with tempfile.TemporaryDirectory(prefix="smoltweb-install-") as name:
        Path(name).chmod(0o755)
        yield Installation(Path(name))
