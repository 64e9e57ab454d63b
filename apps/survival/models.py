import json
from functools import cached_property
from typing import Any

from django.conf import settings
from django.core.validators import MaxValueValidator
from django.db import models
from django.urls import reverse

from apps.ingest.models import Upload
from apps.jobs.models import Job
from apps.studies.models import Study
from apps.survival.engine import Drawings, PointwiseLoo, Result

MOST_QUIET_MINUTES = 24 * 60


class VerbatimJSONField(models.Field):
    """JSON kept as text. jsonb would reorder keys and rewrite numbers, and a fit never changes."""

    def get_internal_type(self) -> str:
        return "TextField"

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else json.dumps(value, separators=(",", ":"), allow_nan=False)

    def from_db_value(self, value: str | None, *context: Any) -> Any:
        return None if value is None else json.loads(value)

    def value_to_string(self, obj: models.Model) -> Any:
        return self.value_from_object(obj)


class FitManager(models.Manager["Fit"]):
    def get_queryset(self) -> models.QuerySet["Fit"]:
        return super().get_queryset().defer("data", "result", "drawings", "loo")


class Fit(models.Model):
    """A model fitted to a study's histories as they stood when it was asked for, or to uploaded ones."""

    study = models.ForeignKey(Study, on_delete=models.CASCADE, related_name="fits")
    job = models.OneToOneField(Job, on_delete=models.PROTECT)
    name = models.CharField(max_length=200, blank=True)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.SET_NULL, null=True, blank=True)
    # Not named `upload`: undoing an upload deletes the rows that have such a key, and a fit is kept.
    histories = models.ForeignKey(
        Upload,
        on_delete=models.RESTRICT,
        null=True,
        blank=True,
        related_name="fits",
        help_text="The ready-made histories that were fitted, if not the study's own.",
    )
    spec = VerbatimJSONField(blank=True, help_text="As it was given. The result has it with every default.")
    data = VerbatimJSONField(help_text="The histories and the river: engine.data.FitData.")
    data_digest = models.CharField(max_length=64)
    revision = models.PositiveBigIntegerField(help_text="The study's, when the data were taken.")
    screening = VerbatimJSONField(
        null=True, blank=True, help_text="The rule, thresholds and counts, as frozen."
    )
    converged = models.BooleanField(null=True, blank=True)
    # These three are None until it has finished, and `loo` always for maximum likelihood. `Any` stands
    # for that None, as it does in the result's own numbers.
    result: Result | Any = VerbatimJSONField(null=True, blank=True)
    drawings: Drawings | Any = VerbatimJSONField(
        null=True, blank=True, help_text="What its figures need besides the result."
    )
    loo: PointwiseLoo | Any = VerbatimJSONField(
        null=True, blank=True, help_text="How well it predicts each fish, left out."
    )
    respelt_specs = VerbatimJSONField(
        null=True,
        blank=True,
        help_text="`given` and `written`, where an upgrade left its own unfit for its data.",
    )
    histories_digest = models.CharField(
        max_length=64, blank=True, help_text="Fits that share it can be compared."
    )
    posterior = models.FileField(max_length=255, blank=True)

    objects = FitManager()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name or f"Fit {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("fit-detail", args=[self.study.slug, self.pk])

    @property
    def given_spec(self) -> dict[str, Any]:
        """For its frozen data. An upgrade that renames a variable makes `spec` follow the study."""
        return self.respelt_specs["given"] if self.respelt_specs else self.spec

    @property
    def written_spec(self) -> dict[str, Any]:
        """Likewise, with every default as it was then. Of a set, it is the best model's."""
        if self.respelt_specs:
            return self.respelt_specs["written"]
        return (self.result.get("models") or [self.result])[0]["spec"]

    @property
    def spec_of_data(self) -> dict[str, Any]:
        """One that asks for the same data today. Up to 0.2.0, `stich` always took the paper's discharge."""
        is_stich = self.spec.get("preset") == "stich" and self.result
        if is_stich and "discharge_to_last_detection" in str(self.written_spec["detection"]):
            return self.spec | {"as_published": True}
        return self.spec

    @property
    def is_ml(self) -> bool:
        """Is it by maximum likelihood? If not, it is Bayesian."""
        from apps.survival.engine import PRESETS  # it imports NumPy

        return self.spec.get("method") == "ml" or self.spec.get("preset") in PRESETS

    @property
    def is_screened_as_now(self) -> bool:
        """If not, it is of an earlier release, and may differ from the study at the very same revision."""
        return self.screening is not None and "false_hit_percent" in self.screening["thresholds"]

    @property
    def is_stale(self) -> bool:
        """Have the study's histories, covariates or reaches changed since? An upload never does."""
        from apps.survival.fits.study_data import present_digests  # it imports polars

        if self.histories_id:
            return False
        if self.is_screened_as_now and self.revision == self.study.revision:
            return False
        return self.data_digest not in present_digests(self.study, self.spec_of_data)


class Across(models.TextChoices):
    PREDATION = "predation", "Survival three ways"
    SCREENING = "screening", "Survival by screening rule"


class FitSet(models.Model):
    """Fits of one specification at one revision, which differ in one judgement of the histories."""

    study = models.ForeignKey(Study, on_delete=models.CASCADE, related_name="fit_sets")
    across = models.CharField(max_length=20, choices=Across)
    name = models.CharField(max_length=200, blank=True)
    created = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.SET_NULL, null=True, blank=True)
    spec = VerbatimJSONField(blank=True, help_text="As it was given.")
    revision = models.PositiveBigIntegerField(help_text="The study's, when the data were taken.")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name or self.get_across_display()

    def get_absolute_url(self) -> str:
        return reverse("survival-view", args=[self.study.slug, self.pk])

    @cached_property
    def ways(self) -> list["FitSetMember"]:
        fits = models.Prefetch("fit", self.study.fits.select_related("job"))
        return list(self.members.prefetch_related(fits))

    @property
    def fits(self) -> list[Fit]:
        return list(dict.fromkeys(member.fit for member in self.ways))

    @property
    def job(self) -> Job:
        """The job whose status is the set's: one still to end, or else one that went wrong."""
        order = ["running", "queued", "failed", "cancelled", "succeeded"]
        return min((fit.job for fit in self.fits), key=lambda job: order.index(job.status))

    @property
    def converged(self) -> bool | None:
        verdicts = {fit.converged for fit in self.fits}
        return next(each for each in (False, None, True) if each in verdicts)

    @property
    def is_stale(self) -> bool:
        """By each way's own choices: two that shared a fit may since have parted."""
        from apps.survival.fits.study_data import present_digests  # it imports polars

        return any(
            member.fit.data_digest not in present_digests(self.study, member.spec)
            for member in self.ways
            if self.revision != self.study.revision or not member.fit.is_screened_as_now
        )


class FitSetMember(models.Model):
    """One way of a set. Ways whose histories are the same share a fit."""

    fit_set = models.ForeignKey(FitSet, on_delete=models.CASCADE, related_name="members")
    way = models.CharField(max_length=20)
    fit = models.ForeignKey(Fit, on_delete=models.RESTRICT, related_name="+")
    spec = VerbatimJSONField(help_text="The set's, with this way's choice.")
    screening = VerbatimJSONField(help_text="This way's rule, thresholds and counts.")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["fit_set", "way"], name="way_once_per_fit_set")]

    def __str__(self) -> str:
        return f"{self.fit_set}: {self.way}"


class Season(models.Model):
    """The model that a study follows. Its fits are those of the study's histories with its `spec`."""

    study = models.OneToOneField(Study, on_delete=models.CASCADE, related_name="season")
    name = models.CharField(max_length=200)
    spec = VerbatimJSONField(blank=True, help_text="As it was given, so that defaults follow the new data.")
    chosen_by = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.SET_NULL, null=True, blank=True)
    refits = models.BooleanField(default=False, help_text="Fit it again after new uploads.")
    quiet_minutes = models.PositiveSmallIntegerField(
        default=5,
        validators=[MaxValueValidator(MOST_QUIET_MINUTES)],
        help_text="How long to wait after an upload for more, so that a burst of them gives one fit.",
    )
    answered = models.DateTimeField(help_text="Uploads and undos up to this time need no refit.")
    problem = models.TextField(blank=True, help_text="Why the latest uploads gave no refit.")

    def __str__(self) -> str:
        return self.name
