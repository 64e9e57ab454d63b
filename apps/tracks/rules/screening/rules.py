"""The screening rules that a study can choose. To add one, write a `Rule` and list it in `RULES`."""

from collections.abc import Iterable, Mapping
from typing import Any

from apps.tracks.rules.fieldwork import FishRecord
from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.base import Judgement, Rule
from apps.tracks.rules.screening.lone_hits import unlikely_hits
from apps.tracks.rules.screening.seymour import Seymour
from apps.tracks.rules.screening.speeds import SpeedLimit
from apps.tracks.rules.tracks import Status, Visit
from smoltweb.common.times import SECOND_US


class Default(Rule):
    """Looks at nothing that the fish did after the hit, so that survivors are not favoured."""

    name = "default"
    title = "Default"
    summary = "hold what is impossible or likely to be false"
    advice = (
        "Holds for you a visit at an impossible speed, and a lone hit that may well be false, going by when "
        "that river's fish arrived that year. It keeps fast fish and does not favour survivors."
    )
    label = "Default rule"
    method = (
        "A visit of a single detection was held for review, and did not count unless accepted, if it "
        "implied a speed above {fastest_m_s:g} m/s or came more than {tag_life_factor:g} tag lives after "
        "release"
    )
    checks_speed = True

    def __init__(
        self,
        fish: Iterable[FishRecord],
        visits: Mapping[str, list[Visit]],
        network: Network,
        speed: SpeedLimit,
    ) -> None:
        super().__init__(fish, visits, network, speed)
        self._unlikely = unlikely_hits(fish, visits, network, speed, self.limits.false_hit_percent / 100)

    @classmethod
    def method_in_words(cls, limits: Mapping[str, Any]) -> str:
        words = super().method_in_words(limits)
        if (percent := limits.get("false_hit_percent")) is None:  # a fit stored by release 0.2.0
            return words
        if percent < 100:
            words += (
                f", or if its local false discovery rate was above {percent:g}%. That rate compared the "
                "frequency of false detections at that line and date with that of real single detections, "
                "given where and when the fish was last known. Both were estimated from that year’s fish, "
                "with travel times by river, and whether the fish was heard again had no bearing. At a line "
                "with so many false detections that this choice would itself have biased survival, every "
                "single detection was held"
            )
        return f"{words}. A longer visit was held only for an impossible speed"

    def from_other_fish(self, fish_id: str) -> object:
        return self._unlikely.get(fish_id)

    def judge(self, fish: FishRecord, visit: Visit, doubt: str | None) -> Judgement:
        if visit.detections > 1 and (fish.is_predator or not doubt):
            return Status.ACCEPTED, "Heard more than once."
        if fish.is_predator:  # its tag's life and its release may lie far outside the study
            return Status.ACCEPTED, "A lone hit of a tagged predator."
        doubt = doubt or self._unlikely.get(fish.fish_id, {}).get((visit.line, visit.first_us))
        return (Status.HELD, doubt) if doubt else (Status.ACCEPTED, "A lone hit at a plausible time.")


class MinimumLag(Rule):
    """The short-interval criterion of Pincock (2012), as GLATOS applies it."""

    name = "min_lag"
    title = "Minimum lag (GLATOS)"
    summary = "two hits on one receiver"
    advice = (
        "Needs two hits on one receiver within the lag. It is simple and widely used, "
        "but rejects every fish that passes fast enough to be heard only once."
    )
    label = "Minimum lag"
    subject = "The minimum-lag rule"
    method = (
        "A visit counted only if one of its detections lay within {min_lag_seconds:,.10g} seconds of "
        "another of that code on that receiver"
    )
    source = "pincock"
    own_thresholds = ("min_lag_seconds",)

    def judge(self, fish: FishRecord, visit: Visit, doubt: str | None) -> Judgement:
        seconds = self.limits.min_lag_seconds
        if visit.least_lag_us is not None and visit.least_lag_us <= seconds * SECOND_US:
            return Status.ACCEPTED, f"Heard twice on one receiver within {seconds:,g} s."
        return Status.REJECTED, f"Not heard twice on one receiver within {seconds:,g} s."


class NoScreening(Rule):
    name = "none"
    title = "None"
    summary = "every detection counts"
    advice = (
        "Every detection counts unless you reject it. It suits data that were screened elsewhere; "
        "otherwise one false hit downstream makes a dead fish a survivor."
    )
    label = "No screening"
    method = "No rule screened them: every visit counted unless a person rejected it"

    def judge(self, fish: FishRecord, visit: Visit, doubt: str | None) -> Judgement:
        return Status.ACCEPTED, "Nothing is screened."


# In the order that people see them.
RULES: dict[str, type[Rule]] = {rule.name: rule for rule in (Default, Seymour, MinimumLag, NoScreening)}
