"""Which of the study's fish each row of a sheet is about, if any.

A tag and a release time say so before an ID does. Then an ID names its year's fish. Last, a fish of that ID
that no other row is about may be the row's, with a mended date.
"""

from collections import defaultdict
from datetime import datetime, timedelta
from enum import Enum, auto

from django.utils import timezone

from apps.ingest.records.animals.id_questions import Pair, ask_same_fish, ask_same_id, ask_to_replace
from apps.ingest.records.animals.numbering import is_numbered, stems
from apps.ingest.records.animals.releases import Listed, Stored
from apps.ingest.records.draft import Draft
from smoltweb.common.text import some_of

DAY = timedelta(days=1)
LONGEST_LIKELY_CORRECTION = 90 * DAY
FURTHEST_PLANNED = 366 * DAY  # a release that is later still has a mistyped year
FEWEST_IN_A_BATCH = 5
MOST_NAMED = 3


class _Is(Enum):
    SAME = auto()
    ANOTHER = auto()
    UNCLEAR_WITH_ITS_TAG = auto()
    UNCLEAR_WITH_ANOTHER_TAG = auto()
    SAME_OR_A_SLIP = auto()  # a year has one fish of an ID, so it cannot be another


_QUESTIONS = {
    _Is.UNCLEAR_WITH_ITS_TAG: ask_same_fish,
    _Is.UNCLEAR_WITH_ANOTHER_TAG: ask_same_id,
    _Is.SAME_OR_A_SLIP: ask_to_replace,
}


class Identities:
    def __init__(self, draft: Draft, stored: list[Stored], listed: list[Listed]) -> None:
        self.draft, self.stored, self.listed = draft, stored, listed
        self.fish: dict[Listed, Stored] = {}  # the other rows are new fish
        self.renamed: dict[Listed, Stored] = {}  # those of them that take the row's ID
        self._holders = {(each.name, each.year): each for each in stored}
        self._by_tag_and_release()
        self._lists_known_fish = bool(self.fish)
        self._by_id()

    def _by_tag_and_release(self) -> None:
        index: dict[tuple[str, datetime], list[Stored]] = defaultdict(list)
        for each in self.stored:
            for number in {code.number for code in each.codes}:
                index[number, each.time].append(each)
        others: dict[Listed, Stored] = {}  # under another ID
        for row in self.listed:
            found = {each for code in row.codes for each in index.get((code.number, row.time), ())}
            found = {each for each in found if each.has_tag_of(row)}
            if named := [each for each in found if self._answers_to(each, row)]:
                self.fish[row] = named[0]
            elif len(found) == 1:
                others[row] = found.pop()
        # Of two rows with one tag and release, the second is a new fish, and is refused for its tag.
        firsts: dict[Stored, Listed] = {}
        for row, each in [*self.fish.items(), *others.items()]:
            firsts.setdefault(each, row)
        self.fish = {row: each for row, each in self.fish.items() if firsts[each] is row}
        self._mend_ids({row: each for row, each in others.items() if firsts[each] is row})

    def _answers_to(self, fish: Stored, row: Listed) -> bool:
        if is_numbered(self.draft):
            return row.name in stems(self.draft, fish.name)
        return row.name in (fish.name, fish.fish.label)

    def _mend_ids(self, others: dict[Listed, Stored]) -> None:
        wanted = {row: each for row, each in others.items() if row.has_own_id}
        if self.draft.from_network:
            # Of its tables' two names for a fish, the one that no other fish has stays, in either order.
            names = {each.name for each in self.stored} - {each.name for each in wanted.values()}
            wanted = {row: each for row, each in wanted.items() if row.name not in names}
        else:
            wanted = {} if self._are_slips(wanted) else wanted
            is_swap = {row.name for row in wanted} == {each.name for each in wanted.values()}
            wanted = {
                row: each for row, each in wanted.items() if not self._has_a_mended_tag(row, each, is_swap)
            }
        self.renamed = self._possible(wanted)
        self.fish |= self.renamed
        for row, each in others.items():
            if row not in self.renamed and (self.draft.from_network or not row.has_own_id):
                self.fish[row] = each
                if row.has_own_id:
                    message = f'This is the study\'s fish "{each.fish}", by its tag and release'
                    self.draft.warn(row.row, f"{message}, and keeps that ID.")
        if self.renamed and not self.draft.from_network:
            named = some_of((f"{each.fish} to {row.name}" for row, each in self.renamed.items()), MOST_NAMED)
            self.draft.warn(
                None,
                f"By their tags and releases, the IDs of {len(self.renamed):,} fish are mended: {named}. "
                "Each keeps its detections and decisions.",
            )

    def _are_slips(self, wanted: dict[Listed, Stored]) -> bool:
        """A sheet of further fish lacks the old ID too. There, a known tag is more likely mistyped."""
        if self.fish or not wanted:
            return False
        alike = [each.is_sized_like(row) for row, each in wanted.items()]
        return True not in alike and (False in alike or 2 * len(wanted) <= len(self.listed))

    def _has_a_mended_tag(self, row: Listed, by_tag: Stored, is_swap: bool) -> bool:
        """Swapped tags look like swapped IDs. The ID stands, unless size or release follows the tag."""
        if not (by_id := self._holders.get((row.name, row.year))):
            return False
        fits_id, fits_tag = by_id.is_sized_like(row), by_tag.is_sized_like(row)
        if fits_id and fits_tag is False:
            return True
        return is_swap and by_id.time == row.time and not (fits_tag and not fits_id)

    def _possible(self, wanted: dict[Listed, Stored]) -> dict[Listed, Stored]:
        """A new ID must be free, or freed. The old one must not be listed, unless as another's new one."""
        wanted, row_of = dict(wanted), {each: row for row, each in wanted.items()}
        rows = {(row.name, row.year): row for row in self.listed}
        to_check = list(wanted)
        while to_check:
            row = to_check.pop()
            if not (fish := wanted.get(row)):
                continue
            holder, heir = self._holders.get((row.name, row.year)), rows.get((fish.name, fish.year))
            is_held = holder and row_of.get(holder) not in wanted
            if is_held or (heir and heir not in wanted and not self.draft.from_network):
                del wanted[row]
                to_check += filter(None, [heir, row_of.get(holder) if holder else None])
        return wanted

    def _by_id(self) -> None:
        taken = set(self.fish.values())
        namesakes: dict[str, list[Stored]] = defaultdict(list)
        for each in self.stored:
            for name in stems(self.draft, each.name) if each not in taken else ():
                namesakes[name].append(each)
        pairs = [(row, each) for row in self.listed if row not in self.fish for each in namesakes[row.name]]
        pairs.sort(
            key=lambda pair: (
                pair[0].year != pair[1].year,
                not pair[0].has_tag_of(pair[1]),
                pair[0].apart(pair[1]),
            )
        )
        unclear: dict[_Is, list[Pair]] = defaultdict(list)
        for row, each in pairs:
            if row in self.fish or each in taken or (verdict := self._judge(row, each)) is _Is.ANOTHER:
                continue
            taken.add(each)
            self.fish[row] = each
            if verdict is not _Is.SAME:
                unclear[verdict].append((row, each))
            elif row.apart(each) > LONGEST_LIKELY_CORRECTION:
                self.draft.warn(
                    row.row,
                    f'This moves the release of fish "{each.fish}" from {self.draft.study.local(each.time)}. '
                    "If it is another fish, undo this upload and give it an ID of its own.",
                )
        for verdict, asked in unclear.items():
            asked.sort(key=lambda pair: pair[0].row.number)
            if not _QUESTIONS[verdict](self.draft, asked):
                for row, _ in asked:
                    del self.fish[row]

    def _judge(self, row: Listed, fish: Stored) -> _Is:
        is_reissued = bool(row.serial and fish.serial and row.serial != fish.serial)
        has_its_tag = not fish.codes or (row.has_tag_of(fish) and not is_reissued)
        numbers = [{code.number for code in each.codes} for each in (row, fish)]
        if is_numbered(self.draft) and not row.has_own_id and fish.codes and not numbers[0] & numbers[1]:
            return _Is.ANOTHER  # somebody's ID that happens to be this code
        earlier, later = sorted((row, fish), key=lambda each: each.time)
        is_over = earlier.is_over_by(later.time)
        is_resized = row.is_sized_like(fish) is False
        if row.year == fish.year and not is_numbered(self.draft):
            is_doubtful = is_over and is_resized if has_its_tag else self._may_start_again(row, fish)
            return _Is.SAME_OR_A_SLIP if is_doubtful else _Is.SAME
        if row.apart(fish) < DAY:
            return _Is.SAME
        if not has_its_tag:
            # A network lists an animal again each time that it is tagged.
            is_clear = self.draft.from_network or (is_over and row.year != fish.year)
            return _Is.ANOTHER if is_clear else _Is.UNCLEAR_WITH_ANOTHER_TAG
        if is_over and row.year != fish.year and not row.has_own_id:
            return _Is.ANOTHER if fish.time < timezone.now() + FURTHEST_PLANNED else _Is.UNCLEAR_WITH_ITS_TAG
        is_far = row.apart(fish) > LONGEST_LIKELY_CORRECTION
        return _Is.UNCLEAR_WITH_ITS_TAG if is_over or is_far or is_resized else _Is.SAME

    def _may_start_again(self, row: Listed, fish: Stored) -> bool:
        """Whether a row with another tag may be of a batch that was numbered afresh, and no correction."""
        if self._lists_known_fish or (is_alike := row.is_sized_like(fish)):
            return False
        return row.apart(fish) > DAY or (is_alike is False and len(self.listed) >= FEWEST_IN_A_BATCH)
