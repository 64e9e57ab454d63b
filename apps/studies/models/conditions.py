from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q

from apps.studies.models.fields import unique, validate_finite
from apps.studies.models.network import River
from apps.studies.models.study import StudyRecord
from apps.studies.times import validate_year

_TAKEN = "This series already has a value for this river and day."


class Condition(StudyRecord):
    """One day's value of a series: discharge in m³/s, temperature in °C, or any other.

    Each has a history, like any record, because undo takes a correction back from it.
    """

    river = models.ForeignKey(
        River, on_delete=models.RESTRICT, null=True, blank=True, help_text="Empty for every river."
    )
    series = models.CharField(
        max_length=60,
        validators=[
            RegexValidator(
                r"\A[a-z][a-z0-9_]*\Z",
                "Name a series with lower-case letters, digits and underscores, starting with a letter.",
            )
        ],
        help_text="Its name in formulas, such as discharge (m³/s) or temperature (°C).",
    )
    date = models.DateField()
    value = models.FloatField(validators=[validate_finite])

    class Meta:
        ordering = ["series", "date", "pk"]
        default_related_name = "conditions"
        constraints = [
            unique(["study", "river", "series", "date"], "condition_unique", _TAKEN),
            unique(["study", "series", "date"], "condition_unique_for_all", _TAKEN, condition=Q(river=None)),
        ]

    def __str__(self) -> str:
        return f"{self.series} on {self.date}" + (f" in {self.river}" if self.river else "")

    def clean(self) -> None:
        super().clean()
        try:
            if self.date:
                validate_year(self.date.year)
        except ValidationError as error:
            raise ValidationError({"date": error}) from None
