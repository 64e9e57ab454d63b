"""Which tag a fish sheet's row means, where a code has been issued to more than one."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from statistics import median

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.identifiers import Code
from apps.studies.models import Fish, Tag, TagCode
from apps.studies.models.carriers import DAY, Use, days_left, is_another_tag, neighbours, use_of


def models_agree(one: str | None, other: str | None) -> bool:
    """V9 and V9-2L do, and so does one that is not known."""
    one, other = (one or "").lower(), (other or "").lower()
    return one.startswith(other) or other.startswith(one)


def serials_differ(one: str | None, other: str | None) -> bool:
    return bool(one and other and one.lstrip("0") != other.lstrip("0"))


@dataclass(eq=False)
class Transmitter:
    """A tag, or one that the sheet will add."""

    tag: Tag | None = None
    codes: dict[Code, TagCode | None] = field(default_factory=dict)  # None until it is drafted
    uses: list[Use] = field(default_factory=list)
    serial: str = ""
    model: str = ""


class Transmitters:
    def __init__(self, draft: Draft, fish: dict[str, Fish], codes_of: dict[int, list[TagCode]]) -> None:
        self.draft, self.fish = draft, fish
        self.stored: dict[int | None, Transmitter] = {}
        self.senders: dict[Code, list[Transmitter]] = defaultdict(list)
        self.serials: dict[int, list[int]] = defaultdict(list)  # by year of release, of tags beyond doubt
        self.displaced: dict[str, Fish] = {}
        self.usual_serials: dict[int, float] = {}
        for key, codes in codes_of.items():
            if codes:
                tag = codes[0].tag
                self.stored[key] = Transmitter(tag, {c.code: c for c in codes}, [], tag.serial, tag.model)
                for code in codes:
                    self.senders[code.code].append(self.stored[key])

    def choose(self, rows: list[Row], listed: dict[str, list[Code]]) -> dict[str, Transmitter]:
        """By fish. One whose codes are of different tags is refused, and left out."""
        self.displaced = self._displaced(rows, listed)
        unlisted = {key: each for key, each in self.displaced.items() if key not in listed}
        rows = [*rows, *(Row(0, {"fish_id": k, "release_time": v.release_time}) for k, v in unlisted.items())]
        listed = listed | {key: list(self.stored[each.tag_id].codes) for key, each in unlisted.items()}
        for key, each in self.fish.items():
            if key not in listed and each.tag_id in self.stored:
                self.stored[each.tag_id].uses.append(use_of(each, each.tag))
        for row in rows:
            found = self._candidates(listed[row.values["fish_id"]])
            if len(found) == 1 and found[0].serial.isdecimal():
                self.serials[row.values["release_time"].year].append(int(found[0].serial))
        self.usual_serials = {year: median(serials) for year, serials in self.serials.items()}

        def turn(row: Row) -> tuple:  # a fish that has its tag already has the first claim to it
            keeps = self._own(row) in self._candidates(listed[row.values["fish_id"]])
            return not keeps, row.values["release_time"]

        chosen = {}
        for row in sorted(rows, key=turn):
            if it := self._for_row(row, listed[row.values["fish_id"]]):
                chosen[row.values["fish_id"]] = it
        return chosen

    def _displaced(self, rows: list[Row], listed: dict[str, list[Code]]) -> dict[str, Fish]:
        """Fish whose listed tag was spent by their release, and turns out to have died in one of these."""
        spent: dict[int, datetime] = {}
        for row in rows:
            for tag in filter(None, (it.tag for it in self._candidates(listed[row.values["fish_id"]]))):
                if tag.activation_time and tag.life_days and not row.values.get("recovered_time"):
                    end = tag.activation_time + tag.life_days * DAY
                    fish = self.fish.get(row.values["fish_id"])
                    is_new = not fish or fish.tag_id != tag.pk
                    if is_new and tag.activation_time <= row.values["release_time"] < end:
                        spent[tag.pk] = end
        return {
            key: each
            for key, each in self.fish.items()
            if each.tag_id in spent and each.release_time >= spent[each.tag_id]
        }

    def _candidates(self, codes: list[Code]) -> list[Transmitter]:
        return list(dict.fromkeys(each for code in codes for each in self.senders.get(code, ())))

    def _own(self, row: Row) -> Transmitter | None:
        fish = self.fish.get(row.values["fish_id"])
        return self.stored.get(fish.tag_id) if fish and row.values["fish_id"] not in self.displaced else None

    def _for_row(self, row: Row, codes: list[Code]) -> Transmitter | None:
        possible = [each for each in self._candidates(codes) if self._may_be(row, codes, each)]
        if len(possible) > 1:
            possible.sort(key=lambda each: self._rank(row, each))
        found = possible[0] if possible else Transmitter()
        missing = [code for code in codes if code not in found.codes]
        if others := [code for code in missing if any(code in each.codes for each in possible)]:
            known = [next(code for code in codes if code in found.codes), *others]
            message = f"{' and '.join(map(str, known))} are codes of different tags."
            self.draft.refuse(row, "tag", f"{message} Give one tag's codes, the same for each of its fish.")
            return None
        if len(possible) > 1 and self._rank(row, found)[:-1] == self._rank(row, possible[1])[:-1]:
            self._warn_of_guess(row, found, possible[1])
        for code in missing:
            found.codes[code] = None
            self.senders[code].append(found)
        found.uses.append(self._use(row, found))
        found.serial = found.serial or row.values.get("tag_serial") or ""
        found.model = row.values.get("tag_model") or found.model
        return found

    def _warn_of_guess(self, row: Row, found: Transmitter, other: Transmitter) -> None:
        if found.serial and other.serial:
            self.draft.warn(
                row,
                f"Tags {found.serial} and {other.serial} both send this code, and the fish is given tag "
                f"{found.serial}. If it has the other, choose that for the fish under Records.",
            )

    def _use(self, row: Row, of: Transmitter) -> Use:
        """As it will be, if the row's fish has this tag."""
        fish, tag, released = self.fish.get(row.values["fish_id"]), of.tag, row.values["release_time"]
        life, recovered, activated = (
            row.values.get(name, getattr(fish, name, None))
            for name in ("tag_life_days", "recovered_time", "activation_time")
        )
        activated = activated or (tag.activation_time if tag else None)
        days = days_left(life, tag.life_days if tag else None, activated, released)
        return Use(row, id(of), released, recovered, activated, days, self.draft.study.default_tag_life_days)

    def _may_be(self, row: Row, codes: list[Code], it: Transmitter) -> bool:
        serial, is_own = row.values.get("tag_serial"), it is self._own(row)
        if serial and it.serial and not serials_differ(serial, it.serial):
            return True
        if is_own and not it.uses:
            return True
        is_other = serials_differ(serial, it.serial)
        if not it.uses:
            activated = it.tag.activation_time if it.tag else None
            return not is_other and (not activated or activated < self._use(row, it).dies)
        # The later tag's life says nothing of an earlier one's.
        use = self._use(row, it if is_own else Transmitter())
        if is_another_tag(use, it.uses):
            return False
        earlier, later = neighbours(use, it.uses)
        model = row.values.get("tag_model")
        if is_other:  # no maker issues the code of a live tag again, so one serial is mistyped
            is_live = later.released < earlier.dies
            return is_live and earlier.gave_up_its_tag(later) and models_agree(model, it.model)
        # A recovered tag can wait on a shelf, switched off, for longer than its life.
        is_alike = set(codes) == set(it.codes) and (not model or (it.model and models_agree(model, it.model)))
        return bool(is_alike) or later.released < earlier.dies

    def _rank(self, row: Row, it: Transmitter) -> tuple:
        """The likeliest first. Failing all else, a year's tags come from one order, with serials in a run."""
        serial, use = row.values.get("tag_serial"), self._use(row, it)
        earlier, later = neighbours(use, it.uses) if it.uses else (use, use)
        activated = it.tag.activation_time if it.tag else None
        usual = self.usual_serials.get(use.released.year, 0)
        return (
            not (serial and it.serial),
            it is not self._own(row),
            not models_agree(row.values.get("tag_model"), it.model),
            later.released >= earlier.dies,
            not it.uses,
            use.stated_days == 0,
            abs((use.released - activated).total_seconds()) if activated else float("inf"),
            abs(int(it.serial) - usual) if it.serial.isdecimal() else float("inf"),
        )
