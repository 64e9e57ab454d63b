"""What people have said about tracks. Visits are derived, and are in no table."""

from dataclasses import fields

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from apps.studies.models import Fish, Place, Role, Study, StudyRecord
from apps.studies.models.fields import validate_finite
from apps.tracks.rules.fieldwork import Branch
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Verdict

RULE_NAMES = {name: f"{rule.title}: {rule.summary}" for name, rule in RULES.items()}
BRANCH_NAMES = {
    Branch.LAST.value: "The last that heard it",
    Branch.FIRST.value: "The first that heard it",
}


def _threshold(name: str, label: str, least: float, most: float, help_text: str) -> models.FloatField:
    validators: list = [validate_finite, MinValueValidator(least), MaxValueValidator(most)]
    return models.FloatField(
        label, default=getattr(Thresholds, name), validators=validators, help_text=help_text
    )


class Screening(StudyRecord):
    """A study's rule and thresholds. A study with none has the defaults."""

    rule = models.CharField(max_length=20, choices=RULE_NAMES, default=Thresholds.rule)
    visit_gap_minutes = _threshold(
        "visit_gap_minutes",
        "gap between visits (minutes)",
        1,
        1440,
        "A longer silence at a line ends a visit.",
    )
    fastest_m_s = _threshold(
        "fastest_m_s", "fastest speed (m/s)", 0.01, 1000, "Over the ground, with the current."
    )
    detection_range_km = _threshold(
        "detection_range_km",
        "detection range (km)",
        0,
        100,
        "Taken off the straight line, where a reach has no km.",
    )
    tag_life_factor = _threshold(
        "tag_life_factor", "tag lives", 1, 1000, "A lone hit later than this many rated lives is held."
    )
    false_hit_percent = _threshold(
        "false_hit_percent",
        "chance of being false (%)",
        0,
        100,
        "A lone hit with a greater chance of being false is held. At 100, only impossible ones are.",
    )
    stationary_days = _threshold(
        "stationary_days",
        "stationary after (days)",
        1,
        10_000,
        "A tag that ends with so long at one line is flagged.",
    )
    seymour_window_minutes = _threshold(
        "seymour_window_minutes", "Seymour's window (minutes)", 0.1, 1440, "A gap up to this long is short."
    )
    seymour_low_percentile = _threshold(
        "seymour_low_percentile", "Seymour's low percentile", 0, 100, "Of other fish's travel times."
    )
    seymour_high_percentile = _threshold(
        "seymour_high_percentile", "Seymour's high percentile", 0, 100, "Of other fish's travel times."
    )
    min_lag_seconds = _threshold(
        "min_lag_seconds", "minimum lag (seconds)", 1, 10**7, "Commonly 30 times the tags' mean delay."
    )
    two_branches = models.CharField(
        "branch that it takes",
        max_length=10,
        choices=BRANCH_NAMES,
        default=Branch.LAST.value,
        help_text="Of a fish heard on two branches of a fork. Its visits to the other do not count.",
    )

    write_role = Role.ANALYST

    class Meta:
        default_related_name = "screenings"
        verbose_name = verbose_name_plural = "screening settings"
        constraints = [
            models.UniqueConstraint(fields=["study"], name="screening_once_per_study"),
            models.CheckConstraint(
                condition=Q(seymour_low_percentile__lt=F("seymour_high_percentile")),
                name="screening_percentiles_in_order",
                violation_error_message="Put the low percentile below the high one.",
            ),
        ]

    def __str__(self) -> str:
        return f"Screening by the {self.rule} rule"

    @classmethod
    def of(cls, study: Study) -> "Screening":
        return cls.objects.filter(study=study).first() or cls(study=study)

    @property
    def thresholds(self) -> Thresholds:
        numbers = {
            each.name: float(getattr(self, each.name)) for each in fields(Thresholds) if each.type is float
        }
        return Thresholds(self.rule, two_branches=Branch(self.two_branches), **numbers)


class Decision(StudyRecord):
    """A person's word on a visit or a fish. It names a line and times, and so outlives every rebuild."""

    fish = models.ForeignKey(Fish, on_delete=models.RESTRICT)
    verdict = models.CharField(max_length=10, choices=[(each.value, each.value) for each in Verdict])
    line = models.ForeignKey(Place, on_delete=models.RESTRICT, null=True, blank=True)
    start = models.DateTimeField(null=True, blank=True, help_text="The visit's start, or when it was eaten.")
    end = models.DateTimeField(null=True, blank=True, help_text="The visit's end.")
    settles = models.CharField(
        max_length=100, blank=True, help_text="The flags that it takes off the queue, with spaces between."
    )
    reason = models.CharField(max_length=500)
    author = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.PROTECT, related_name="+")
    created = models.DateTimeField(default=timezone.now, editable=False)

    write_role = Role.ANALYST

    class Meta:
        ordering = ["pk"]
        default_related_name = "decisions"
        constraints = [
            models.CheckConstraint(
                condition=Q(
                    verdict__in=["accept", "reject"],
                    line__isnull=False,
                    start__isnull=False,
                    end__isnull=False,
                    end__gte=F("start"),
                )
                | Q(verdict="eaten", line=None, start__isnull=False, end=None)
                | Q(verdict="exclude", line=None, start=None, end=None),
                name="decision_says_enough",
                violation_error_message=(
                    "Accept and reject need a line, a start and an end; eaten needs only a start; "
                    "exclude needs none of them."
                ),
            )
        ]

    def __str__(self) -> str:
        return f"{self.verdict} {self.fish}" + (f" at {self.line}" if self.line else "")

    def clean(self) -> None:
        super().clean()
        if (
            self.verdict == Verdict.EATEN
            and self.fish_id
            and self.start
            and self.start < self.fish.release_time
        ):
            released = self.study.local(self.fish.release_time)
            raise ValidationError({"start": f"The fish was released at {released}. Give a later time."})


class PredatorLine(models.Model):
    """A line that a study's predation analysis opens with. It changes no history, so it is no record."""

    class Part(models.TextChoices):
        GROUNDS = "grounds"
        SIDE_BRANCH = "side_branch"

    study = models.ForeignKey(Study, on_delete=models.CASCADE, related_name="+")
    line = models.ForeignKey(Place, on_delete=models.CASCADE, related_name="+")
    part = models.CharField(max_length=20, choices=Part)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["line", "part"], name="predator_line_once")]

    def __str__(self) -> str:
        return f"{self.line} ({self.part})"
