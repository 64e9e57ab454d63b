import pytest

from apps.studies.models import Study
from tests.studies.records import add_records


@pytest.fixture
def records(study, users):
    return add_records(study, "Zed") | {"members": study.members.get(role="viewer")}


@pytest.fixture
def other(users):
    return Study.objects.get(slug="other")


@pytest.fixture
def other_records(other):
    return add_records(other, "Far")
