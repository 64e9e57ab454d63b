"""How many fish's histories a change would alter."""

from collections.abc import Hashable

from apps.studies.models import Study

FishHistories = dict[int, Hashable]  # by a fish's key


def histories_now(study: Study) -> FishHistories:
    """Safe in a transaction that is then rolled back: nothing that it reads is cached."""
    return {}


def count_changed(before: FishHistories, after: FishHistories) -> int:
    return sum(after.get(fish) != history for fish, history in before.items())
