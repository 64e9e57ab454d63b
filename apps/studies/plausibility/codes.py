"""Tag codes that no receiver will log. Such a fish is never heard, and counts as dead. No Django here."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from string import digits

from apps.studies.identifiers import JSATS, Code, same_code
from apps.studies.plausibility.slips import Level, Slip

FEWEST_PEERS = 3
SAME_BATCH = 10  # tags are sold in runs of consecutive numbers
RARE = 0.1
HARM = "A fish whose tag is never heard counts as dead."

_LOOKALIKES = str.maketrans("OIL", "011")
_INNOVASEA = re.compile(r"[AH][0-9]{2,3}-[0-9]{4}")
_MISCOUNTED = re.compile(r"A(69|180)-([0-9]{3}|[0-9]{5})")
_IN_USE = re.compile(r"(A69|A81|A180|H170|H416)-(1008|110[57]|120[46]|1303|160[1-5]|1[78]0[12]|900[1-9])")
_HEXADECIMAL = re.compile(r"[0-9A-F]{1,4}")
_DECIMAL = re.compile(r"[0-9]{1,18}")


def one_apart(one: str, other: str) -> bool:
    """By one character changed, added or dropped, or by two neighbours swapped (Damerau's distance)."""
    one, other = sorted((one, other), key=len)
    if one == other or len(other) - len(one) > 1:
        return False
    at = next((at for at, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), len(one))
    if len(one) < len(other):
        return one[at:] == other[at + 1 :]
    swapped = one[at : at + 2] == other[at : at + 2][::-1] and one[at + 2 :] == other[at + 2 :]
    return swapped or one[at + 1 :] == other[at + 1 :]


def shortened(text: str) -> set[str]:
    return {text[:at] + text[at + 1 :] for at in range(len(text))}


def _retyped(text: str) -> str:
    return "".join(text.split()).translate(_LOOKALIKES)


class Codes:
    """A study's codes, among which is the one that is checked."""

    def __init__(self, codes: Iterable[Code]) -> None:
        same = {same_code(code) for code in codes}
        self.spaces = Counter(code.space for code in same)
        self.lengths = Counter((code.space, len(code.number)) for code in same)
        self.numbers: dict[str, list[int]] = defaultdict(list)
        for space, number in same:
            if _DECIMAL.fullmatch(number):
                self.numbers[space].append(int(number))
        for numbers in self.numbers.values():
            numbers.sort()
        lettered = [code.number for code in same if not code.space and not code.number.isdigit()]
        hexadecimal = sum(bool(_HEXADECIMAL.fullmatch(number)) for number in lettered)
        self.are_hexadecimal = hexadecimal > self.spaces[""] / 3
        self.are_names = len(lettered) - hexadecimal > max(1, self.spaces[""] / 2)  # such as L01, L02

    def slip(self, written: Code) -> Slip | None:
        code = same_code(written)
        if not (found := self._of_space(code) or self._of_characters(code) or self._of_length(code)):
            return None
        name, level, fault = found
        return Slip(name, level, "codes", f"Tag {written} {fault} {HARM}")

    def batch_mates(self, code: Code) -> int:
        """How many other tags have a number close to its own."""
        if not _DECIMAL.fullmatch(code.number):
            return 0
        return self._around(code.space, int(code.number), SAME_BATCH) - 1

    def _around(self, space: str, number: int, within: int) -> int:
        numbers = self.numbers[space]
        return bisect_right(numbers, number + within) - bisect_left(numbers, number - within)

    def _of_space(self, code: Code) -> tuple[str, Level, str] | None:
        space = code.space
        if not space or _IN_USE.fullmatch(space):
            return None
        retyped = re.sub(r"^A?(69|180)[-_.]?(?=[0-9]{4}$)", r"A\1-", _retyped(space))
        if retyped != space and _INNOVASEA.fullmatch(retyped):
            fault = f"has a code space that no receiver logs. If it is {retyped}-{code.number}, type that."
            return "tag_code_space", Level.IMPOSSIBLE, fault
        if _INNOVASEA.fullmatch(space.rpartition("-")[0]):
            fault = "has two numbers after its code space. Type one, as in A69-1303-4332."
            return "tag_code_space", Level.IMPOSSIBLE, fault
        if _MISCOUNTED.fullmatch(space):
            fault = "has a code space with a digit too many or too few. Type it with four, as in A69-1303."
            return "tag_code_space", Level.IMPOSSIBLE, fault
        if _IN_USE.fullmatch(str(code)):
            return "tag_code_space", Level.IMPOSSIBLE, "is a code space alone. Add the tag's number to it."
        for usual, count in self.spaces.most_common(5):
            if count > self.spaces[space] and _IN_USE.fullmatch(usual) and one_apart(space, usual):
                fault = f"has an unknown code space, one character from the {usual} of other tags. Check it."
                return "tag_code_space", Level.DOUBTFUL, fault
        return None

    def _of_characters(self, code: Code) -> tuple[str, Level, str] | None:
        space, number = code
        retyped = _retyped(number)
        if _INNOVASEA.fullmatch(space):
            form, kind = _DECIMAL, "digits alone"
        elif space == JSATS:
            form, kind = _HEXADECIMAL, "four hexadecimal digits"
        elif self.are_names or (sum(map(str.isdigit, number)) < 2 and not self.are_hexadecimal):
            return None
        else:  # of an unknown make, so only what looks like a number is judged
            form, kind = re.compile(r"[0-9]+|[0-9A-F]{4}|G72[0-9A-F]{6}"), ""
        if form.fullmatch(number):
            return None
        if form.fullmatch(retyped):
            letters = [{"L": "l"}.get(each, each) for each in "OIL" if each in number]
            what = f"the letter {' and '.join(letters)}" if letters else "a space"
            fault = f"has {what} in its number. If it is {Code(space, retyped)}, type that."
            return "tag_characters", Level.IMPOSSIBLE, fault
        if kind and _HEXADECIMAL.fullmatch(number):  # a JSATS code, unless all around it are decimal
            if len(self.numbers[space]) < max(FEWEST_PEERS, self.spaces[space] / 2):
                return None
            return (
                "tag_characters",
                Level.DOUBTFUL,
                "has a letter, where the others have only digits. Check it.",
            )
        if kind:
            fault = f"cannot be heard: the numbers of {space} are {kind}. Correct it from the tag's label."
            return "tag_characters", Level.IMPOSSIBLE, fault
        return None

    def _of_length(self, code: Code) -> tuple[str, Level, str] | None:
        space, number = code
        if self.spaces[space] <= FEWEST_PEERS or space == JSATS:
            return None
        if self.lengths[space, len(number)] > max(2, RARE * self.spaces[space]):
            return None
        if not space and self.are_hexadecimal:  # a shorter one has only lost its zeros
            is_long = re.fullmatch(r"[0-9A-F]{5}", number)
            fault = "has five digits, where the study's other hexadecimal codes have four. Check it."
            return ("tag_digits", Level.DOUBTFUL, fault) if is_long else None
        if not _DECIMAL.fullmatch(number) or number.startswith("0") or self.batch_mates(code):
            return None
        longer = {number[:at] + digit + number[at:] for at in range(len(number) + 1) for digit in digits}
        meant = [
            int(each)
            for each in sorted(shortened(number) | longer)
            if len(each) > 2 and self._around(space, int(each), SAME_BATCH) >= FEWEST_PEERS
        ]
        if not meant:
            return None
        fault = f"has a digit too {'many' if meant[0] < int(number) else 'few'} beside the study's other tags"
        for each in meant:
            if not self._around(space, each, 0) and self._around(space, each, 1) == 2:
                return "tag_digits", Level.DOUBTFUL, f"{fault}, whose run lacks {each}. Check it."
        return "tag_digits", Level.UNUSUAL, f"{fault}. Check it."
