"""Tags, as a fish sheet names them and as their maker or a network lists them."""

from collections import defaultdict

from apps.ingest.formats.records import Row
from apps.ingest.records.animals.tag_lists import ListedTags
from apps.ingest.records.animals.transmitters import Transmitter, Transmitters
from apps.ingest.records.draft import Draft
from apps.studies.identifiers import Code, same_code, split_code
from apps.studies.models import Fish, Tag, TagCode
from apps.studies.models.tags import ONLY_PREDATION_CODES

_DETAILS = ("serial", "model", "life_days", "activation_time")


class Tags:
    def __init__(self, draft: Draft, fish: dict[str, Fish], rows: list[Row]) -> None:
        self.draft = draft
        stored = {tag.pk: tag for tag in draft.stored(Tag)}
        self.codes: dict[Code, list[TagCode]] = defaultdict(list)
        self.codes_of: dict[int, list[TagCode]] = defaultdict(list)
        for code in draft.stored(TagCode):
            code.tag = stored[code.tag_id]
            self.codes[code.code].append(code)
            self.codes_of[code.tag_id].append(code)
        self.carriers: dict[int, list[str]] = defaultdict(list)
        for each in fish.values():
            if each.tag_id:
                each.tag = stored[each.tag_id]
                self.carriers[each.tag_id].append(each.label)
        self.spare: dict[str, list[Code]] = defaultdict(list)  # by number, the codes of tags in no fish
        for key, tag in stored.items():
            draft.labels[id(tag)] = "|".join(map(str, self.codes_of[key]))
            for code in self.codes_of[key] if key not in self.carriers else ():
                if code.code not in self.spare[code.number]:
                    self.spare[code.number].append(code.code)
        self.spellings = {same_code(code): code for code in self.codes}
        self.serials = {row.values.get("tag_serial") for row in rows}
        self.digested: dict[str, list[Code]] = {}  # by fish, where the sheet has the column
        self.listed = {
            row.values["fish_id"]: self._codes(row, fish.get(row.values["fish_id"])) for row in rows
        }
        self.models: dict[int, Row] = {}
        self._correct_codes()
        self.chosen = Transmitters(draft, fish, self.codes_of).choose(rows, self.listed)
        for name, chosen in self.chosen.items():
            if name not in self.listed:  # it had the tag of one of this sheet's fish
                draft.change(fish[name], tag=self._drafted(chosen, list(chosen.codes)))

    def _codes(self, row: Row, fish: Fish | None) -> list[Code]:
        """A number alone stands for a spare tag's code, or the fish's own if a sheet leaves spaces off."""
        space_left_off = self.draft.reading.format.name == "actel" and "space" not in self.draft.columns
        carried = [code.code for code in self.codes_of[fish.tag.pk]] if fish and fish.tag else []
        own = carried if fish and fish.tag and (space_left_off or self._is_specified(fish.tag)) else []
        codes = self._spelled(row.values["tag"], own, carried)
        if "predation_code" in row.values:
            text = row.values["predation_code"]
            digested = self._spelled(text, [*codes, *own], carried) if text else []
            self.digested[row.values["fish_id"]] = digested
        else:  # a sheet that says nothing of a tag's predation code leaves it alone
            stored = self.codes_of[fish.tag.pk] if fish and fish.tag else []
            is_same_tag = any(each.code in codes for each in stored)
            digested = [each.code for each in stored if each.is_predation and is_same_tag]
        return list(dict.fromkeys([*codes, *digested]))

    def _spelled(self, text: str, own: list[Code], carried: list[Code]) -> list[Code]:
        codes, own = [], list(dict.fromkeys(own))
        for code in map(split_code, text.split("|")):
            known = [each for each in own if each.number == code.number] or self.spare.get(code.number, [])
            if not code.space and len(known) == 1 and code not in carried:
                code = known[0]
            elif code not in self.codes:
                code = self.spellings.setdefault(same_code(code), code)
            codes.append(code)
        return codes

    def _is_specified(self, tag: Tag) -> bool:
        """Whether its details are from a tag sheet or the like, which knows them better than this sheet."""
        return bool(tag.serial and (tag.life_days or tag.serial not in self.serials))

    def _correct_codes(self) -> None:
        """Where the sheet lists every fish of a tag, it has the last word on the tag's codes."""
        anywhere = {code for codes in self.listed.values() for code in codes}
        for tag, carriers in self.carriers.items():
            if not all(fish in self.listed for fish in carriers):
                continue
            wanted = [code for fish in carriers for code in self.listed[fish]]
            for stored in self.codes_of[tag]:
                respelled = [
                    code for code in wanted if code.number == stored.number and self._is_free(code, stored)
                ]
                if respelled and stored.code not in anywhere:
                    self.codes[stored.code].remove(stored)
                    self.codes[respelled[0]].append(stored)
                    self.draft.change(stored, space=respelled[0].space)
            dropped = [stored for stored in self.codes_of[tag] if stored.code not in wanted]
            if len(dropped) == len(self.codes_of[tag]):
                continue  # the fish have another tag altogether
            for stored in dropped:
                if self._is_specified(stored.tag):
                    message = f"Tag {stored.tag.serial} also sends {stored}, which this sheet does not list."
                    self.draft.warn(None, f"{message} If it does not, correct the tag under Records.")
                else:
                    self.codes_of[tag].remove(stored)
                    self.codes[stored.code].remove(stored)
                    self.draft.removed.append(stored)

    def _is_free(self, code: Code, stored: TagCode) -> bool:
        """Whether a stored code may become this one. A number alone may, though another fish has it."""
        return all(
            each.tag_id != stored.tag_id and each.tag_id in self.carriers and not stored.space
            for each in self.codes.get(code, ())
        )

    def _drafted(self, chosen: Transmitter, codes: list[Code]) -> Tag:
        tag = chosen.tag = chosen.tag or self.draft.add(Tag)
        self.draft.labels.setdefault(id(tag), "|".join(map(str, codes)))
        for code in codes:
            if not chosen.codes[code]:
                chosen.codes[code] = self.draft.add(TagCode, tag=tag, space=code.space, number=code.number)
        return tag

    def for_row(self, row: Row) -> Tag | None:
        if not (chosen := self.chosen.get(row.values["fish_id"])):
            return None
        tag = self._drafted(chosen, self.listed[row.values["fish_id"]])
        if "tag_model" in row.values:
            self._set_model(tag, row)
        if row.values.get("tag_serial") and not (tag.serial and tag.life_days):
            self.draft.change(tag, serial=row.values["tag_serial"])
        return tag

    def _set_model(self, tag: Tag, row: Row) -> None:
        model = row.values["tag_model"]
        says_less = self.draft.from_network or tag.model.lower().startswith((model or "").lower())
        if tag.model and says_less and self._is_specified(tag):
            return
        if model:
            first = self.models.setdefault(id(tag), row)
            if first.values["tag_model"] != model and not self.draft.from_network:
                self.draft.refuse(
                    row, "tag_model", f"Row {first.number} gives this tag another model. Correct one."
                )
        if model or self.carriers.get(tag.pk) == [row.values["fish_id"]]:
            self.draft.change(tag, model=model)

    def mark_predation_codes(self, rows: list[Row]) -> None:
        """An empty cell takes a mark off, unless the tag has a fish that the sheet does not list."""
        marked: set[tuple[Transmitter | None, Code]] = {
            (self.chosen.get(fish), code) for fish, codes in self.digested.items() for code in codes
        }
        for row in rows if self.digested else ():
            if not (chosen := self.chosen.get(row.values["fish_id"])):
                continue
            codes = [each for code in self.listed[row.values["fish_id"]] if (each := chosen.codes[code])]
            for each in codes:
                is_marked = (chosen, each.code) in marked
                if is_marked or all(fish in self.listed for fish in self.carriers.get(each.tag.pk, ())):
                    self.draft.change(each, is_predation=is_marked)
            if codes and all(each.is_predation for each in codes):
                self.draft.refuse(row, "predation_code", ONLY_PREDATION_CODES)

    def remove_abandoned(self, fish: dict[str, Fish]) -> None:
        """A mistyped tag must not stay behind and claim detections. One with details of its own does stay."""
        carried = {each.tag.pk for each in fish.values() if each.tag}
        for key in self.carriers.keys() - carried:
            codes = self.codes_of[key]
            if codes and not (
                self._is_specified(codes[0].tag) or codes[0].tag.life_days or codes[0].tag.mass_g
            ):
                self.draft.removed += [*codes, codes[0].tag]


def draft_tags(draft: Draft, rows: list[Row]) -> None:
    listed = ListedTags(draft, rows)
    claimed: dict[int, Row] = {}
    for row in rows:
        if not (tag := listed.for_row(row)):
            continue
        if (first := claimed.setdefault(id(tag), row)) is not row:
            message = f"The study has this tag and that of row {first.number} as one, as in a fish with two."
            draft.warn(row, f"{message} It keeps that serial, and the longer life.")
            draft.change(tag, life_days=max(tag.life_days or 0, row.values["life_days"] or 0) or None)
            continue
        draft.change(tag, **{name: row.values[name] for name in _DETAILS if row.values[name]})
        draft.check(row, tag)
    listed.refuse_clashes(claimed)
