"""What a screening rule declares. The rules themselves are listed in `rules.RULES`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from apps.tracks.rules.fieldwork import FishRecord
from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.speeds import SpeedLimit
from apps.tracks.rules.tracks import Status, Visit

Judgement = tuple[Status, str]  # with its reason, in words


class Rule(ABC):
    """Forms, specifications, sensitivity analyses and reports take a rule's words from here."""

    name: ClassVar[str]  # stored with studies and fits, so it never changes; up to 20 characters
    title: ClassVar[str]  # among the rules of a form
    summary: ClassVar[str]  # after its title, in a menu
    advice: ClassVar[str]  # on the settings page: what it does, and what that costs
    label: ClassVar[str]  # standing alone, as in a figure's legend
    subject: ClassVar[str] = "The screening rule"  # of a warning: "... rejected 3 visits"
    method: ClassVar[str]  # for a report, with thresholds in braces and no last full stop
    source: ClassVar[str] = ""  # the key of a work that the report cites after `method`

    own_thresholds: ClassVar[tuple[str, ...]] = ()  # the settings page shows them under its label
    checks_speed: ClassVar[bool] = False  # if so, a lone hit whose speed is unknown earns a warning

    def __init__(
        self,
        fish: Iterable[FishRecord],
        visits: Mapping[str, list[Visit]],
        network: Network,
        speed: SpeedLimit,
    ) -> None:
        """`visits` are by fish ID. A rule reads what was heard in them, and no verdict."""
        self.network, self.limits = network, speed.thresholds

    @classmethod
    def method_in_words(cls, limits: Mapping[str, Any]) -> str:
        return cls.method.format_map(limits)

    def from_other_fish(self, fish_id: str) -> object:
        """All that its verdicts on this fish take from the others. A track is kept while this stays equal."""
        return None

    @abstractmethod
    def judge(self, fish: FishRecord, visit: Visit, doubt: str | None) -> Judgement:
        """The verdict on a visit that no person has decided.

        `doubt` says why it is impossible, if it is.
        """
