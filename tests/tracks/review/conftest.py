import pytest

from apps.ingest.uploads.loading import load_paths
from apps.studies.models import Study
from tests.tracks.review.samples import FILES


@pytest.fixture(autouse=True)
def _quick_passwords(settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]


@pytest.fixture
def upload(study, tmp_path):
    """Load texts by name, and give the newest upload."""

    def load(files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        assert all(each.succeeded for each in load_paths(study, [tmp_path / name for name in files]))
        return Study.objects.get(pk=study.pk).uploads.latest("pk")

    return load


@pytest.fixture
def fish(study, upload):
    """The sample study, and its fish by ID."""
    upload(FILES)
    return {each.fish_id: each for each in study.fish.all()}
