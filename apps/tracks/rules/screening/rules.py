"""The screening rules that a study can choose. To add one, write a `Rule` and list it in `RULES`."""

from apps.tracks.rules.fieldwork import FishRecord
from apps.tracks.rules.screening.base import Judgement, Rule
from apps.tracks.rules.screening.seymour import Seymour
from apps.tracks.rules.tracks import Status, Visit
from smoltweb.common.times import SECOND_US


class Default(Rule):
    """Looks at nothing after the hit, so that survivors are not favoured."""

    name = "default"
    title = "Default"
    summary = "hold a lone hit only if it is impossible"
    advice = (
        "Accepts every visit but a lone hit at an impossible time or speed, which it holds for you. "
        "It keeps fast fish and does not favour survivors, but a false hit at a plausible time gets through."
    )
    label = "Default rule"
    method = (
        "A visit of a single detection was held for review, and did not count unless accepted, if it "
        "implied a speed above {fastest_m_s:g} m/s or came more than {tag_life_factor:g} tag lives after "
        "release"
    )
    checks_speed = True

    def judge(self, fish: FishRecord, visit: Visit, doubt: str | None) -> Judgement:
        if visit.detections > 1:
            return Status.ACCEPTED, "Heard more than once."
        if fish.is_predator:  # its tag's life and its release may lie far outside the study
            return Status.ACCEPTED, "A lone hit of a tagged predator."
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
