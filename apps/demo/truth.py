"""What really happened in a simulated study."""

from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True)
class TrueHistory:
    reached: tuple[str, ...]  # the lines that it passed alive
    heard: tuple[str, ...]  # while it was alive
    not_listening: tuple[str, ...]


@dataclass(frozen=True)
class Hit:
    fish_id: str
    line: str
    time: datetime


@dataclass(frozen=True)
class DeadTag:
    line: str
    start: datetime
    end: datetime
    drifted: bool  # to a line that the fish never reached


@dataclass(frozen=True)
class Meal:
    time: datetime
    heard_at: tuple[str, ...]  # inside the predator
    carried_to: tuple[str, ...]  # of those, the lines on the smolt's way that it never reached


@dataclass
class Truth:
    # By (from, to, river, year), for a fish of the mean length.
    survival: dict[tuple[str, str, str, int], float] = field(default_factory=dict)
    # By (line, year), for the years in which the line was out.
    detection: dict[tuple[str, int], float] = field(default_factory=dict)
    histories: dict[str, TrueHistory] = field(default_factory=dict)  # of the smolts
    strays: int = 0  # detections
    false_hits: list[Hit] = field(default_factory=list)
    lone_hits: list[Hit] = field(default_factory=list)  # true ones
    dead_tags: dict[str, DeadTag] = field(default_factory=dict)
    eaten: dict[str, Meal] = field(default_factory=dict)
    predators: list[str] = field(default_factory=list)
    sensors: list[str] = field(default_factory=list)  # the smolts whose tags have a predation sensor
