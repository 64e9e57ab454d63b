"""What an analysis finds."""

from dataclasses import dataclass, field
from enum import StrEnum

from apps.tracks.rules.predation.choices import Choices
from apps.tracks.rules.predation.clustering import Dendrogram
from apps.tracks.rules.predation.moves import Move
from apps.tracks.rules.tracks import Track, Visit


class Evidence(StrEnum):
    SENSOR = "sensor"
    CLUSTER = "cluster"
    OUTLIER = "outlier"


@dataclass
class TagResult:
    """A smolt or a predator that was heard in the period."""

    track: Track
    visits: list[Visit]  # the accepted ones, clipped to the period
    moves: list[Move]
    metrics: dict[str, float]
    cluster: int | None = None  # from 1
    is_suspect: bool = False  # a smolt that clusters with predators or, with none tagged, an outlier
    runs: int = 0  # the sensitivity runs in which it is so

    @property
    def fish_id(self) -> str:
        return self.track.fish.fish_id

    @property
    def is_predator(self) -> bool:
        return self.track.fish.is_predator


@dataclass(frozen=True)
class Cluster:
    number: int
    tags: list[TagResult]  # the nearest to its centre first
    with_predators: bool

    @property
    def predators(self) -> int:
        return sum(tag.is_predator for tag in self.tags)

    @property
    def smolts(self) -> int:
        return len(self.tags) - self.predators


@dataclass(frozen=True)
class Run:
    name: str
    metrics: list[str]
    clusters: int
    suspects: list[str]


@dataclass(frozen=True)
class Proposal:
    fish_id: str
    time_us: int  # visits that begin at or after it would be dropped
    evidence: Evidence
    is_weak: bool
    reason: str
    runs: int
    lines_lost: list[str]  # at which the fish would no longer count as heard
    confirmed_us: int | None  # when a person has said that it was eaten


@dataclass
class Analysis:
    choices: Choices  # with the river, the year and the period filled in
    lines: tuple[str, ...]  # in downstream order
    tags: list[TagResult] = field(default_factory=list)
    metrics: list[str] = field(default_factory=list)  # those that were clustered
    tree: Dendrogram | None = None  # over `tags`. None where there is nothing to cluster.
    clusters: list[Cluster] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def predators(self) -> int:
        return sum(tag.is_predator for tag in self.tags)

    @property
    def smolts(self) -> int:
        return len(self.tags) - self.predators
