from types import SimpleNamespace

import pytest
from django.db import transaction
from django.test import override_settings

from apps.accounts.links import first_user_key, password_path
from apps.survival.models import Fit
from tests.access.site import Site
from tests.access.studies import OURS, THEIRS, make_study
from tests.access.visitors import make_user, make_visitors


def _populate():
    ours, theirs = make_study(OURS, make_user("manager")), make_study(THEIRS, make_user("outsider"))
    Fit.objects.update(histories_digest="same")  # so that only the study keeps them out of a comparison
    visitors = make_visitors(ours.study, theirs.study)
    link = password_path(make_user("newcomer")).removeprefix("/accounts/password/").rstrip("/")
    ours.links = SimpleNamespace(first_key=first_user_key(), password=link)
    ours.token = ours.restore.asked_by.auth_token_set.filter(expiry=None).earliest("created")
    return vars(ours), vars(theirs), visitors


@pytest.fixture(scope="package")
def _site(django_db_setup, django_db_blocker, tmp_path_factory):
    """Made once, in a transaction that outlasts this package's tests and is never committed."""
    with (
        override_settings(MEDIA_ROOT=tmp_path_factory.mktemp("files"), API_REQUESTS_PER_MINUTE=10**6),
        django_db_blocker.unblock(),
        transaction.atomic(),
    ):
        yield Site(*_populate())
        transaction.set_rollback(True)


@pytest.fixture(autouse=True)
def site(_site, db):
    return _site
