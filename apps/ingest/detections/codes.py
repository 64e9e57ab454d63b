"""Which heard code is which tag. Spellings of one code are one code, and no doubt is settled silently."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from apps.studies.identifiers import JSATS, Code, same_code

_HEXADECIMAL, _DECIMAL = 16, 10


@dataclass(frozen=True)
class Ambiguity:
    """A number that could be more than one transmitter, so that its detections are nobody's."""

    number: str
    codes: tuple[int, ...]  # the HeardCodes left unmatched
    tags: tuple[int, ...]  # the Tags that may have been heard
    message: str


@dataclass
class CodeMatches:
    tags: dict[int, int] = field(default_factory=dict)  # HeardCode to Tag, the first of any several
    shared: dict[int, tuple[int, ...]] = field(default_factory=dict)  # to the Tags that send it in turn
    ambiguities: list[Ambiguity] = field(default_factory=list)

    def senders(self, code: int) -> tuple[int, ...]:
        return self.shared.get(code) or ((self.tags[code],) if code in self.tags else ())

    def give(self, codes: list[int], tags: tuple[int, ...]) -> None:
        self.tags |= dict.fromkeys(codes, tags[0])
        if len(tags) > 1:
            self.shared |= dict.fromkeys(codes, tags)

    @property
    def ambiguous(self) -> list[int]:
        return [code for ambiguity in self.ambiguities for code in ambiguity.codes]


class _Claim(NamedTuple):
    """That a tag, listed under this spelling, sent a code."""

    written: Code
    tag: int
    doubt: str = ""


def match_codes(
    heard: Mapping[Code, int],
    tagged: Mapping[Code, int] | Iterable[tuple[Code, int]],
    are_apart: Callable[[Iterable[int]], bool] = lambda tags: False,
) -> CodeMatches:
    """Match the keys of heard codes to those of tags. A number alone must have only one meaning.

    Tags that are listed with the very same code share it. So do others, if they `are_apart` in time.
    """

    def take_turns(claims: list[_Claim]) -> bool:
        tags = {claim.tag for claim in claims}
        return len(tags) == 1 or len({claim.written for claim in claims}) == 1 or are_apart(tags)

    keys: dict[Code, list[int]] = defaultdict(list)
    for code, key in heard.items():
        keys[same_code(code)].append(key)
    listed: dict[Code, list[_Claim]] = defaultdict(list)
    for code, tag in sorted(tagged.items() if isinstance(tagged, Mapping) else tagged):
        listed[same_code(code)].append(_Claim(code, tag))
    heard_as, listed_as = _by_number(code for code in keys if code.space), _by_number(listed)

    in_full = {code: claims for code, claims in listed.items() if code.space and code in keys}
    numbers = [claim for code, each in listed.items() if not code.space for claim in each]
    claims = _claims_of_numbers(numbers, heard_as, in_full, are_apart)
    matches, owners = CodeMatches(), {}
    doubts: dict[tuple[str, tuple[int, ...], str], list[int]] = defaultdict(list)
    for code, each in (in_full | claims).items():
        tags = tuple(sorted({claim.tag for claim in each}))
        if take_turns(each) and {claim.tag for claim in each if not claim.doubt} == set(tags):
            owners[code] = set(tags)
            matches.give(keys[code], tags)
        else:
            message = next((claim.doubt for claim in each if claim.doubt), "") or _two_tags(each)
            doubts[each[0].written.number, tags, message] += keys[code]

    for code in keys:
        if code.space or not (meanings := listed_as.get(code.number)):
            continue
        each = [claim for meaning in meanings for claim in listed[meaning]]
        tags = tuple(sorted({claim.tag for claim in each}))
        others = heard_as.get(code.number, [])
        is_one_code = len(tags) == 1 or (sum(bool(one.space) for one in meanings) < 2 and take_turns(each))
        if is_one_code and all(other in owners and owners[other] <= set(tags) for other in others):
            matches.give(keys[code], tags)
        else:
            message = (
                f"Number {code} was logged with no code space, and could be "
                f"{' or '.join(map(str, sorted({*meanings, *others})))}, so those "
                "detections are given to no fish. Load them again with the full code of each."
            )
            doubts[code.number, tags, message] += keys[code]

    for (number, tags, message), codes in sorted(doubts.items()):
        matches.ambiguities.append(Ambiguity(number, tuple(codes), tags, message))
    return matches


def _by_number(codes: Iterable[Code]) -> dict[str, list[Code]]:
    found = defaultdict(list)
    for code in sorted(codes):
        found[code.number].append(code)
    return dict(found)


def _claims_of_numbers(
    numbers: list[_Claim],
    heard_as: Mapping[str, list[Code]],
    in_full: Mapping[Code, list[_Claim]],
    are_apart: Callable[[Iterable[int]], bool],
) -> dict[Code, list[_Claim]]:
    """What the tags that have no code space may have sent, of the codes that no tag has in full then."""
    base = _base_of([claim.written.number for claim in numbers])
    claims: dict[Code, list[_Claim]] = defaultdict(list)
    for claim in numbers:
        number = claim.written.number
        as_jsats = _as_jsats(number, base)
        possible = [code for code in heard_as.get(number, ()) if code.space != JSATS]
        possible += [code for code in as_jsats if code in heard_as.get(code.number, ())]
        holders = {code: {each.tag for each in in_full.get(code, [claim])} for code in possible}
        rivals = [code for code in possible if claim.tag in holders[code]]
        if not rivals:
            in_turn = [code for code in possible if are_apart({claim.tag, *holders[code]})]
            if len(in_turn) == 1:
                claims[in_turn[0]] = [*(claims[in_turn[0]] or in_full[in_turn[0]]), claim]
        if not (unclaimed := [code for code in rivals if code not in in_full]):
            continue
        doubt = ""
        if base is None and number.isdigit() and int(number) > 9 and rivals[-1].space == JSATS:
            doubt = (
                f"Tag {number} has no code space, and the other tags do not show whether JSATS codes are "
                f"hexadecimal or decimal, so detections of {' and '.join(map(str, unclaimed))} are given to "
                f"no fish. Give the tag's full code, such as {rivals[0]}, in the fish sheet."
            )
        elif len(rivals) > 1:
            doubt = (
                f"Tag {number} has no code space, and that number was heard under "
                f"{' and '.join(code.space for code in rivals)}, so those detections are given to no fish. "
                f"Give the tag's full code, such as {rivals[0]}, in the fish sheet "
                "(for actel, in Code.space)."
            )
        for code in unclaimed:
            claims[code].append(claim._replace(doubt=doubt))
    return claims


def _base_of(numbers: Collection[str]) -> int | None:
    """How a study writes JSATS codes, decided once from all its tags, since 4155 could be either."""
    letters = any(re.fullmatch(r"[0-9A-F]{1,4}", number) and not number.isdigit() for number in numbers)
    five_digits = any(re.fullmatch(r"[1-6][0-9]{4}", number) for number in numbers)
    return None if letters == five_digits else _HEXADECIMAL if letters else _DECIMAL


def _as_jsats(number: str, base: int | None) -> list[Code]:
    values = set()
    if re.fullmatch(r"[0-9A-F]{1,4}", number) and base != _DECIMAL:
        values.add(int(number, _HEXADECIMAL))
    if re.fullmatch(r"[0-9]{1,5}", number) and base != _HEXADECIMAL:
        values.add(int(number))
    return [Code(JSATS, f"{value:04X}") for value in sorted(values, reverse=True)]


def _two_tags(claims: list[_Claim]) -> str:
    return (
        f"{' and '.join(str(claim.written) for claim in claims)} are spellings of one code, but are listed "
        "as different tags, so its detections are given to no fish. Spell the code one way for every fish."
    )
