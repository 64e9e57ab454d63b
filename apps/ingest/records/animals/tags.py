"""Tags, as a fish sheet names them and as their maker or a network lists them. A code names its tag."""

from collections import Counter, defaultdict

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.identifiers import Code, same_code, split_code
from apps.studies.models import Fish, Tag, TagCode
from apps.studies.models.tags import ONLY_PREDATION_CODES

_DETAILS = ("serial", "model", "life_days", "activation_time")


class Tags:
    def __init__(self, draft: Draft, fish: dict[str, Fish], rows: list[Row]) -> None:
        self.draft = draft
        stored = {tag.pk: tag for tag in draft.stored(Tag)}
        self.codes: dict[Code, TagCode] = {}
        self.codes_of: dict[int, list[TagCode]] = defaultdict(list)
        for code in draft.stored(TagCode):
            code.tag = stored[code.tag_id]
            self.codes[code.code] = code
            self.codes_of[code.tag_id].append(code)
        self.carriers: dict[int, list[str]] = defaultdict(list)
        for each in fish.values():
            if each.tag_id:
                each.tag = stored[each.tag_id]
                self.carriers[each.tag_id].append(each.fish_id)
        self.spare: dict[str, list[Code]] = defaultdict(list)  # by number, the codes of tags in no fish
        for key, tag in stored.items():
            draft.labels[id(tag)] = "|".join(map(str, self.codes_of[key]))
            for code in self.codes_of[key] if key not in self.carriers else ():
                self.spare[code.number].append(code.code)
        self.spellings = {same_code(code): code for code in self.codes}
        self.serials = {row.values.get("tag_serial") for row in rows}
        self.digested: dict[str, list[Code]] = {}  # by fish, where the sheet has the column
        self.listed = {
            row.values["fish_id"]: self._codes(row, fish.get(row.values["fish_id"])) for row in rows
        }
        self.models: dict[int, Row] = {}
        self._correct_codes()

    def _codes(self, row: Row, fish: Fish | None) -> list[Code]:
        """A number alone stands for a spare tag's code, or the fish's own if a sheet leaves spaces off."""
        space_left_off = self.draft.reading.format.name == "actel" and "space" not in self.draft.columns
        own = (
            [code.code for code in self.codes_of[fish.tag.pk]]
            if fish and fish.tag and (space_left_off or self._is_specified(fish.tag))
            else []
        )
        codes = self._spelled(row.values["tag"], own)
        if "predation_code" in row.values:
            text = row.values["predation_code"]
            digested = self._spelled(text, [*codes, *own]) if text else []
            self.digested[row.values["fish_id"]] = digested
        else:  # a sheet that says nothing of a tag's predation code leaves it alone
            stored = self.codes_of[fish.tag.pk] if fish and fish.tag else []
            is_same_tag = any(each.code in codes for each in stored)
            digested = [each.code for each in stored if each.is_predation and is_same_tag]
        return list(dict.fromkeys([*codes, *digested]))

    def _spelled(self, text: str, own: list[Code]) -> list[Code]:
        codes, own = [], list(dict.fromkeys(own))
        for code in map(split_code, text.split("|")):
            known = [each for each in own if each.number == code.number] or self.spare.get(code.number, [])
            if code not in self.codes:
                alone = not code.space and len(known) == 1
                code = known[0] if alone else self.spellings.setdefault(same_code(code), code)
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
                    code for code in wanted if code.number == stored.number and code not in self.codes
                ]
                if respelled and stored.code not in anywhere:
                    self.codes[respelled[0]] = self.codes.pop(stored.code)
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
                    self.draft.removed.append(self.codes.pop(stored.code))

    def for_row(self, row: Row) -> Tag | None:
        codes = self.listed[row.values["fish_id"]]
        known = {id(self.codes[code].tag): self.codes[code] for code in codes if code in self.codes}
        if len(known) > 1:
            message = f"{' and '.join(map(str, known.values()))} are codes of different tags."
            self.draft.refuse(row, "tag", f"{message} Give one tag's codes, the same for each of its fish.")
            return None
        tag = known.popitem()[1].tag if known else self.draft.add(Tag)
        self.draft.labels.setdefault(id(tag), "|".join(map(str, codes)))
        for code in codes:
            if code not in self.codes:
                self.codes[code] = self.draft.add(TagCode, tag=tag, space=code.space, number=code.number)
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
        marked = {code for codes in self.digested.values() for code in codes}
        for row in rows if self.digested else ():
            codes = [self.codes[code] for code in self.listed[row.values["fish_id"]] if code in self.codes]
            for each in codes:
                if each.code in marked or all(
                    fish in self.listed for fish in self.carriers.get(each.tag.pk, ())
                ):
                    self.draft.change(each, is_predation=each.code in marked)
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
    tags = {tag.pk: tag for tag in draft.stored(Tag)}
    stored: dict[Code, TagCode] = {}
    for each in draft.stored(TagCode):
        each.tag = tags[each.tag_id]
        draft.labels.setdefault(id(each.tag), str(each))
        stored[same_code(each.code)] = each
    by_serial: dict[str, list[Tag]] = defaultdict(list)
    for tag in tags.values():
        if tag.serial and tag.life_days:
            by_serial[tag.serial].append(tag)
    listed = [{same_code(code): code for code in map(split_code, row.values["tag"])} for row in rows]
    meanings = Counter(
        code.number for code in {*stored, *(key for codes in listed for key in codes)} if code.space
    )
    claimed: dict[int, Row] = {}
    for row, codes in zip(rows, listed, strict=True):
        for key, code in codes.items():
            alone = Code("", code.number)
            if key not in stored and alone in stored and meanings[key.number] == 1:
                stored[key] = stored.pop(alone)
                draft.change(stored[key], space=code.space)
        known = {stored[key].tag.pk: stored[key] for key in codes if key in stored}
        found = [each.tag for each in known.values()] or by_serial[row.values["serial"]][:1]
        if len(found) > 1:
            message = f"The study has {' and '.join(map(str, known.values()))} as codes of different tags."
            draft.refuse(row, "tag", f"{message} Correct the fish that carry them, or this sheet.")
            continue
        tag = found[0] if found else draft.add(Tag)
        for key, code in codes.items():
            if key not in stored:
                draft.is_valid(row, draft.add(TagCode, tag=tag, space=code.space, number=code.number))
        if (first := claimed.setdefault(id(tag), row)) is not row:
            message = f"The study has this tag and that of row {first.number} as one, as in a fish with two."
            draft.warn(row, f"{message} It keeps that serial, and the longer life.")
            draft.change(tag, life_days=max(tag.life_days or 0, row.values["life_days"] or 0) or None)
            continue
        draft.change(tag, **{name: row.values[name] for name in _DETAILS if row.values[name]})
        draft.check(row, tag)
