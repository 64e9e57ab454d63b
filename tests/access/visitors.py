"""Who makes the calls."""

from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.test import Client
from knox.models import AuthToken

from apps.accounts.models import User
from apps.studies.models import Member, Role
from apps.tokens.issuing import issue_token
from tests.access.calls import Least
from tests.access.table import PASSWORD


@dataclass(frozen=True)
class Visitor:
    """With a token it uses that for the API, and otherwise its session."""

    name: str
    rank: Least  # in our study
    session: str = ""
    token: str = ""
    reads_theirs: bool = False
    only_uploads: bool = False

    def may(self, call):
        if self.only_uploads and call.for_upload_token:
            return True
        return self.name == call.only if call.only else self.rank >= call.least


def make_user(name, **flags):
    return User.objects.create_user(name, password=PASSWORD, **flags)


def make_visitors(ours, theirs):
    """`manager` and `outsider` have made the two studies."""

    def visitor(name, rank, role=None, *, has_token=True, reads_theirs=False, **flags):
        user = User.objects.filter(username=name).first() or make_user(name, **flags)
        if role:
            Member.objects.create(study=ours, user=user, role=role)
        (client := Client()).force_login(user, "django.contrib.auth.backends.ModelBackend")
        session = client.cookies[settings.SESSION_COOKIE_NAME].value
        return Visitor(name, rank, session, AuthToken.objects.create(user)[1] * has_token, reads_theirs)

    visitors = [
        *(visitor(role, Least[role.upper()], role) for role in Role.values if role != "manager"),
        visitor("manager", Least.MANAGER),
        visitor("superuser", Least.SUPERUSER, reads_theirs=True, is_superuser=True),
        visitor("outsider", Least.USER, reads_theirs=True),
        visitor("their-manager", Least.VIEWER, "viewer", has_token=False, reads_theirs=True),
        visitor("deactivated", Least.ANYONE, "manager"),
        Visitor("stranger", Least.ANYONE),
    ]
    Member.objects.create(study=theirs, user=User.objects.get(username="their-manager"), role="manager")
    User.objects.filter(username="deactivated").update(is_active=False)
    manager = User.objects.get(username="manager")
    expired = AuthToken.objects.create(manager, expiry=-timedelta(seconds=1))[1]
    visitors += [
        Visitor("expired token", Least.ANYONE, token=expired),
        Visitor("upload token", Least.ANYONE, token=issue_token(manager, upload_to=ours), only_uploads=True),
    ]
    return {each.name: each for each in visitors}
