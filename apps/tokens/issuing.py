from datetime import timedelta

from django.db import transaction
from knox.models import AuthToken

from apps.accounts.models import User
from apps.studies.access import may
from apps.studies.models import Role, Study
from apps.tokens.models import Terms
from smoltweb.common.errors import Refusal

MOST_DAYS = 36_500
LONGEST_NAME = 100


def issue_token(user: User, name: str = "", days: int | None = None, upload_to: Study | None = None) -> str:
    """The token itself, which is stored only as a hash."""
    if len(name) > LONGEST_NAME or not name.isprintable():
        raise Refusal(f"A token's name is one line of at most {LONGEST_NAME} characters.")
    if days is not None and not 1 <= days <= MOST_DAYS:
        raise Refusal(f"A token lasts from 1 to {MOST_DAYS:,} days. Give no days for one that never expires.")
    if upload_to and not may(user, upload_to, Role.CREW):
        raise Refusal(
            f'{user.username} may not upload to "{upload_to.slug}", so neither could their token. '
            "A manager of the study can give them the role of crew."
        )
    with transaction.atomic():
        stored, token = AuthToken.objects.create(user, expiry=timedelta(days=days) if days else None)
        Terms.objects.create(token=stored, name=name, upload_only=upload_to is not None, study=upload_to)
    return str(token)
