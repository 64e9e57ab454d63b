"""Which of a study's tags a maker's or a network's list means. A later list never rewrites an earlier tag."""

import math
from collections import Counter, defaultdict

from django.utils import timezone

from apps.ingest.formats.records import Row
from apps.ingest.records.animals.carriers import drafted_clashes
from apps.ingest.records.animals.transmitters import models_agree, serials_differ
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice, Question
from apps.studies.identifiers import Code, same_code, split_code
from apps.studies.models import Fish, Tag, TagCode
from apps.studies.models.carriers import DAY, Use, use_of, way_out
from smoltweb.common.text import counted, some


class ListedTags:
    def __init__(self, draft: Draft, rows: list[Row]) -> None:
        self.draft, self.now = draft, timezone.now()
        tags = {tag.pk: tag for tag in draft.stored(Tag)}
        self.senders: dict[Code, list[TagCode]] = defaultdict(list)
        self.codes_of: dict[int, list[TagCode]] = defaultdict(list)
        for each in draft.stored(TagCode):
            each.tag = tags[each.tag_id]
            draft.labels.setdefault(id(each.tag), str(each))
            self.senders[same_code(each.code)].append(each)
            self.codes_of[each.tag_id].append(each)
        self.by_serial = {tag.serial: tag for tag in reversed(tags.values()) if tag.serial and tag.life_days}
        self.fish = [each for each in draft.stored(Fish, "release_group") if each.tag_id]
        self.uses: dict[int, list[Use]] = defaultdict(list)
        for fish in sorted(self.fish, key=lambda each: each.release_time):
            fish.tag = tags[fish.tag_id or 0]
            self.uses[fish.tag.pk].append(use_of(fish, fish.tag))
        self.listed = {
            row.number: {same_code(code): code for code in map(split_code, row.values["tag"])} for row in rows
        }
        known = {*self.senders, *(key for codes in self.listed.values() for key in codes)}
        self.meanings = Counter(code.number for code in known if code.space)
        self.serials = {row.values["serial"] for row in rows}
        self.found = {row.number: self._possible(row) for row in rows}
        # The years of release of the tags that the list names beyond doubt.
        self.years = Counter(self._year(found[0]) for found in self.found.values() if len(found) == 1)
        self._ask_about_dead_tags(rows)

    def _year(self, tag: Tag) -> int | None:
        return (
            uses[0].released.astimezone(self.draft.study.zone).year if (uses := self.uses[tag.pk]) else None
        )

    def _keys(self, row: Row, tag: Tag) -> dict[Code, TagCode]:
        """The tag's codes that are the row's, by the row's spelling."""
        own = {same_code(each.code): each for each in self.codes_of.get(tag.pk, ())}
        return {
            key: found
            for key in self.listed[row.number]
            for each in self._as(key)
            if (found := own.get(each))
        }

    def _as(self, key: Code) -> list[Code]:
        """How the study may have it: a number alone stands for a code if it has no other meaning."""
        return [Code("", key.number), key] if self.meanings[key.number] == 1 else [key]

    def _possible(self, row: Row) -> list[Tag]:
        found = [
            code.tag
            for key in self.listed[row.number]
            for each in self._as(key)
            for code in self.senders.get(each, ())
        ]
        found, serial = list(dict.fromkeys(found)), row.values["serial"]
        if same := [tag for tag in found if serial and tag.serial and not serials_differ(serial, tag.serial)]:
            sent = {key for tag in same for key in self._keys(row, tag)}
            found = [*same[:1], *(tag for tag in found if self._keys(row, tag).keys() - sent)]
        return [tag for tag in found if tag in same or self._may_be(row, tag)]

    def _may_be(self, row: Row, tag: Tag) -> bool:
        activated, uses = row.values["activation_time"], self.uses[tag.pk]
        if activated and activated == tag.activation_time:
            return True
        if activated and uses:
            life = (row.values["life_days"] or self.draft.study.default_tag_life_days) * DAY
            is_earlier = activated + life <= uses[0].start
            # Alone, it may have lain switched off. Beside an earlier fish's tag, it is that one.
            if uses[-1].end <= activated or (is_earlier and self._has_earlier_fish(tag, uses[0])):
                return False
        if serials_differ(row.values["serial"], tag.serial):
            # A fish with two tags has the codes of both, and no code is issued again while its tag lives.
            has_more = len(self.codes_of[tag.pk]) > len(self._keys(row, tag)) and tag.serial in self.serials
            return has_more or bool(uses and not activated and uses[-1].end > self.now)
        return True

    def _has_earlier_fish(self, tag: Tag, first: Use) -> bool:
        others = (each for code in self.codes_of[tag.pk] for each in self.senders[same_code(code.code)])
        return any(use.released < first.released for each in others for use in self.uses[each.tag_id])

    def _ask_about_dead_tags(self, rows: list[Row]) -> None:
        """With no serial or date to go by, next year's list looks like last year's where codes recur."""
        released = Counter(self._year(use[0].fish.tag) for use in list(self.uses.values()) if use)
        doubtful = []
        for row in rows:
            if len(found := self.found[row.number]) != 1 or row.values["activation_time"]:
                continue
            tag, year = found[0], self._year(found[0])
            if tag.serial or not year or self.uses[tag.pk][-1].end > self.now:
                continue
            is_stray = 2 * self.years[year] < min(released[year], len(rows))
            if is_stray or not models_agree(row.values["model"], tag.model):
                doubtful.append((row, tag))
        if not doubtful:
            return
        named = some(
            [f'{self.draft.labels[id(tag)]} in fish "{self.uses[tag.pk][-1].fish}"' for _, tag in doubtful]
        )
        message = (
            f"This list has the codes of {counted(len(doubtful), 'tag')} that died in earlier fish "
            f"({named}), but gives another model, or has few other tags of their year. Are they those tags, "
            "or new ones with the codes issued again?"
        )
        choices = (
            Choice("same", "The same tags: give them this list's model and life"),
            Choice("another", "New tags: leave the earlier ones as they are"),
        )
        if self.draft.ask(Question("codes_issued_again", message, choices)) == "another":
            self.found |= {row.number: [] for row, _ in doubtful}
        else:
            self.draft.asked_about.update(tag for _, tag in doubtful)

    def for_row(self, row: Row) -> Tag | None:
        """The row's tag, with the row's codes. None if that cannot be told."""

        def rank(tag: Tag) -> tuple[float, bool, int]:
            activated, uses = row.values["activation_time"], self.uses[tag.pk]
            wait = abs(uses[0].released - activated) / DAY if activated and uses else math.inf
            return wait, not models_agree(row.values["model"], tag.model), -self.years[self._year(tag)]

        found = sorted(self.found[row.number], key=rank)
        tag = found[0] if found else self.by_serial.get(row.values["serial"]) or self.draft.add(Tag)
        own = self._keys(row, tag)
        for other in found[1:]:
            if more := [code for key, code in self._keys(row, other).items() if key not in own]:
                codes = " and ".join(map(str, [next(iter(own.values())), more[0]]))
                message = f"The study has {codes} as codes of different tags."
                self.draft.refuse(row, "tag", f"{message} Correct the fish that carry them, or this sheet.")
                return None
        if len(found) > 1 and rank(tag) == rank(found[1]):
            fish = " and ".join(f'"{use.fish}"' for each in found for use in self.uses[each.pk][:1])
            self.draft.warn(
                row,
                f"Several tags send this code{fish and f' (in fish {fish})'}, and nothing says which this "
                "is, so the row was left out. Give the right tag this serial under Records, and load the "
                "list again, overwriting.",
            )
            return None
        for key, code in self.listed[row.number].items():
            if key not in own:
                self.draft.is_valid(
                    row, self.draft.add(TagCode, tag=tag, space=code.space, number=code.number)
                )
            elif same_code(own[key].code) != key:
                self.draft.change(own[key], space=code.space)
        return tag

    def refuse_clashes(self, rows: dict[int, Row]) -> None:
        """A longer life or earlier activation may put a code in two fish at once. `rows` are by id(tag)."""
        local = self.draft.study.local
        for earlier, later in drafted_clashes(self.draft, self.fish):
            changed = [use.fish.tag for use in (earlier, later) if use.fish.tag in self.draft.before]
            if changed and (row := rows.get(id(changed[0]))):
                self.draft.refuse(
                    row,
                    "tag",
                    f'This would put one code in fish "{earlier.fish}" and fish "{later.fish}" at once, from '
                    f"{local(later.released)}. {way_out(earlier, later, local, 'recovered_time')}",
                )
