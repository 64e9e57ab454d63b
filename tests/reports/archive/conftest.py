import pytest


@pytest.fixture(autouse=True)
def stored_files(settings, tmp_path):
    """Lists the files in a storage that is this test's alone."""
    settings.MEDIA_ROOT = folder = tmp_path / "files"
    return lambda: sorted(path for path in folder.rglob("*") if path.is_file())
