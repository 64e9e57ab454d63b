import pytest
from rest_framework.test import APIClient

from apps.tokens.issuing import issue_token


def holding(token, **options):
    return APIClient(headers={"Authorization": f"Token {token}"}, **options)


@pytest.fixture
def script_of(users):
    return lambda who, **terms: holding(issue_token(users[who], **terms))
