"""Occasions that are only a release site in mid-chain, and how our exports say so.

Fish from above do not pass such a site: their reach runs from the line above it to the line below. In MARK
that is p fixed at 0 on the occasion, and Phi fixed at 1 in the interval after it for all but its own fish.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from apps.ingest.formats.mark.captures import UNSEEN, Histories
from apps.ingest.formats.problems import Problem

SITES_COLUMN = "fix_phi_1_p_0_at"  # of a table: for each fish, those that lie below its release
_COMMENT = re.compile(r"\s*smoltweb release-only occasions:(.*)", re.DOTALL)
_OCCASION = re.compile(r"([0-9]{1,3})([.,]0)?")


def sites_comment(occasions: Sequence[int]) -> str:
    return f"/* smoltweb release-only occasions: {' '.join(map(str, occasions))} */"


def sites_in_comments(comments: Iterable[str]) -> list[str]:
    return [found[1] for found in map(_COMMENT.match, comments) if found]


def read_sites(histories: Histories, written: Iterable[str]) -> Iterator[Problem]:
    """Give the histories the occasions that are `written`, unless they belie them."""
    distinct, last = {each.history for each in histories.captures}, histories.occasions
    if not distinct:
        return
    for word in sorted({word for text in written for word in text.replace("|", " ").split()}):
        occasion = int(found[1]) if (found := _OCCASION.fullmatch(word)) else 0
        if 1 < occasion < last and is_unwatched(distinct, occasion) and set("".join(distinct)) <= {*"01."}:
            histories.sites.add(occasion)
        else:
            yield Problem(
                f"The file says that occasion {word[:20]} is only a release site, but its histories do not "
                "agree: they must be of 1, 0 and dots, with a dot there for every animal released earlier. "
                "They may have been edited. Export them again."
            )


def is_unwatched(histories: Iterable[str], occasion: int) -> bool:
    """Is it a dot for every animal that was released before it?"""
    return all(
        each[occasion - 1 : occasion] == "." for each in histories if each[: occasion - 1].strip(UNSEEN)
    )
