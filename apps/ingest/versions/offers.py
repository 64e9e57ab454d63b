"""Leftovers as a person is shown them: named, and flagged where more than a slip may be lost."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.queries import CODES_PER_QUERY
from apps.ingest.models import Detection, Download
from apps.ingest.undo.timelines import Key
from apps.ingest.versions.finding import Leftovers, is_decision
from apps.studies.identifiers import Code, same_code
from apps.studies.models import Deployment, Fish, Tag
from smoltweb.common.text import counted, listed, natural, some_of

FLAGS = {
    "edited": "A person has edited it",
    "detections": "It has detections",
    "decisions": "An analyst's decisions on it would go too",
}


@dataclass(frozen=True)
class Item:
    key: Key
    kind: str
    name: str
    flags: list[str]
    follows: bool  # other leftovers use it, so it goes only with them

    @property
    def id(self) -> str:
        return f"{self.key[0]._meta.model_name}:{self.key[1]}"

    @property
    def label(self) -> str:
        return f"{self.kind.replace('_', ' ')} {self.name}"

    @property
    def cautions(self) -> list[str]:
        return [FLAGS[flag] for flag in self.flags]

    @property
    def is_a_choice(self) -> bool:
        return bool(self.flags) or not self.follows

    def as_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "name": self.name, "flags": self.flags}


class Offer:
    def __init__(self, found: Leftovers) -> None:
        self.found = found
        items = [
            Item(key, found.kind(key), found.name(key), self._flags(key), bool(found.needing(key)))
            for key in found.keys
        ]
        self.items = sorted(
            items, key=lambda each: (each.follows, each.kind, natural(each.name), each.key[1])
        )

    @property
    def choices(self) -> list[Item]:
        return [each for each in self.items if each.is_a_choice]

    @property
    def unflagged(self) -> list[Item]:
        return [each for each in self.choices if not each.flags]

    def going(self, chosen: Iterable[Item]) -> list[Item]:
        keys = {each.key for each in chosen}
        going = self.found.going_with(keys, never={each.key for each in self.choices} - keys)
        return [each for each in self.items if each.key in going]

    def _flags(self, key: Key) -> list[str]:
        parts = self.found.parts_of(key)
        own = [key, *(part for part in parts if not is_decision(part))]
        timelines = filter(None, map(self.found.timelines.get, own))
        holds = {
            "edited": any(each.was_edited for each in timelines),
            "detections": key in self._heard,
            "decisions": any(map(is_decision, parts)),
        }
        return [flag for flag in FLAGS if holds[flag]]

    @cached_property
    def _heard(self) -> set[Key]:
        return {*self._heard_fish(), *self._downloaded_deployments()}

    def _heard_fish(self) -> Iterable[Key]:
        found = self.found
        tags = [(Tag, found.present[key]["tag_id"]) for key in found.keys if key[0] is Fish]
        own = [found.present[code] for tag in tags for code in found.parts_of(tag)]
        numbers = {same_code(Code(each["space"], each["number"])).number for each in own}
        heard = found.study.heard_codes.values_list("pk", "space", "number") if numbers else []
        codes = [pk for pk, *code in heard if same_code(Code(*code)).number in numbers]
        if not codes:
            return
        matcher, schema = Matcher(found.study), dict.fromkeys(["code", "receiver", "time_us"], pl.Int64)
        for start in range(0, len(codes), CODES_PER_QUERY):
            rows = Detection.objects.filter(code__in=codes[start : start + CODES_PER_QUERY])
            frame = pl.DataFrame(list(rows.values_list(*schema)), schema=schema, orient="row")
            yield from ((Fish, pk) for pk in matcher.attribute(frame)["fish"].drop_nulls().unique())

    def _downloaded_deployments(self) -> Iterable[Key]:
        for key in (key for key in self.found.keys if key[0] is Deployment):
            values = self.found.present[key]
            held = Download.objects.filter(
                receiver=values["receiver_id"], rows__gt=0, last__gte=values["start"]
            )
            if (held.filter(first__lt=values["end"]) if values["end"] else held).exists():
                yield key


def count_by_kind(items: Iterable[Item]) -> dict[str, int]:
    return dict(Counter(each.kind for each in items))


def in_words(items: list[Item]) -> str:
    """As in "1 fish (F9) and 1 tag (A69-1303-9)"."""
    plurals = {"fish": "fish", "reach": "reaches"}
    return listed(
        f"{counted(count, kind.replace('_', ' '), plurals.get(kind, ''))} "
        f"({some_of((each.name for each in items if each.kind == kind), 3)})"
        for kind, count in count_by_kind(items).items()
    )
