"""Who an archive's people are on this site. A name that matches proves nothing, so each gets a stand-in."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from django.contrib.auth.hashers import make_password

from apps.accounts.models import User
from apps.reports.archive.format.manifest import quoted
from apps.reports.archive.format.tables import Row
from smoltweb.common.errors import Refusal

# No real account can have such a name: a username has no space or bracket.
_MARK = re.compile(r" \(archived( \d+)?\)\Z")
LONGEST_NAME = 130


def accounts_of(people: list[Row], wanted: Mapping[str, User], same_people: bool) -> dict[int, User]:
    """The accounts that the operator has vouched for, by the archive's key."""
    names = {person["username"]: person["id"] for person in people}
    for name in wanted.keys() - names.keys():
        listed = ", ".join(map(quoted, sorted(names))) or "nobody"
        raise Refusal(f"The archive has no person {quoted(name)}. It names {listed}.")
    same = User.objects.filter(username__in=names, is_active=True) if same_people else []
    return {names[name]: user for name, user in ({each.username: each for each in same} | {**wanted}).items()}


def stand_ins(people: Iterable[Row]) -> Iterator[Row]:
    """Users who cannot sign in, and serve only to say who did what."""
    taken = set(User.objects.filter(username__contains=" (archived").values_list("username", flat=True))
    for person in people:
        name = _MARK.sub("", person["username"])[:LONGEST_NAME]
        names = (f"{name} (archived{f' {number}' if number > 1 else ''})" for number in count(1))
        taken.add(free := next(each for each in names if each not in taken))
        yield person | {"username": free, "password": make_password(None), "is_active": False}
