from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models, transaction
from django.db.models import Q
from django.utils import timezone

from apps.studies.identifiers import Code, split_code
from apps.studies.models.carriers import Use, check_carriers, in_order, tags_sending, use_of
from apps.studies.models.fields import (
    NAME_LENGTH,
    at_most_a_century,
    positive_or_unknown,
    unique,
    validate_life,
    validate_positive,
)
from apps.studies.models.study import StudyRecord

ONLY_PREDATION_CODES = (
    "The tag would have no code but its predation code, so the fish would seem eaten whenever it was heard. "
    "Give the code that it sends before it is digested, too."
)


class Tag(StudyRecord):
    """A physical transmitter. It sends one or more codes, which another may send once it has died."""

    serial = models.CharField(max_length=NAME_LENGTH, blank=True)
    model = models.CharField(max_length=NAME_LENGTH, blank=True)
    life_days = models.FloatField(
        null=True,
        blank=True,
        validators=[validate_positive, at_most_a_century],
        help_text="Its rated life, from activation.",
    )
    activation_time = models.DateTimeField(
        null=True, blank=True, help_text="When it was switched on, for a fish that does not say."
    )
    mass_g = models.FloatField(
        "mass (g)",
        null=True,
        blank=True,
        validators=[validate_positive, MaxValueValidator(10_000)],
        help_text="In air. Used to warn of a heavy tag burden.",
    )

    # Codes as text, which clean() checks and save() puts in place of the tag's present ones.
    new_codes: list[str] | None = None
    # Likewise those that it sends once digested, which need not be among `new_codes`.
    new_predation_codes: list[str] | None = None

    class Meta:
        ordering = ["pk"]
        default_related_name = "tags"
        constraints = [
            positive_or_unknown("life_days", "tag_life_positive"),
            positive_or_unknown("mass_g", "tag_mass_positive"),
        ]

    def __str__(self) -> str:
        codes = "|".join(str(code) for code in self.codes.all()) if self.pk else ""
        return codes or self.serial or f"tag {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        wanted = self._wanted_codes()
        if wanted is not None:  # codes have a table of their own, but belong in the tag's history
            self._change_reason = f"codes {'|'.join(map(str, wanted))}"[:100]
        with transaction.atomic():
            super().save(*args, **kwargs)
            if wanted is not None:
                self._replace_codes(wanted)

    @property
    def predation_codes(self) -> list[str]:
        return [str(code) for code in self.codes.all() if code.is_predation] if self.pk else []

    def clean(self) -> None:
        super().clean()
        if (wanted := self._wanted_codes()) is not None:
            self._check_codes(wanted)
        if self.pk and (fish := list(self.fish.select_related("release_group"))):
            check_carriers([(each, self) for each in fish])

    def codes_to_be(self) -> list[Code]:
        """Its codes once it is saved."""
        if (wanted := self._wanted_codes()) is not None:
            return list(wanted)
        return [row.code for row in self.codes.all()] if self.pk else []

    def _check_codes(self, wanted: dict[Code, bool]) -> None:
        if self.new_codes == []:
            raise ValidationError({"codes": "Give at least one code, such as A69-1303-4332."})
        if wanted and all(wanted.values()):
            raise ValidationError({"predation_codes": ONLY_PREDATION_CODES})
        present = {row.code for row in self.codes.all()} if self.pk else set()
        for code, is_predation in wanted.items():
            field = "predation_codes" if is_predation else "codes"
            row = TagCode(study=self.study, space=code.space, number=code.number)
            try:
                row.full_clean(exclude={"tag"}, validate_constraints=False)
            except ValidationError as error:
                message = "Write each code as its code space and number, such as A69-1303-4332."
                raise ValidationError({field: message}) from error
            if code not in present and not all(map(self._is_not, tags_sending(self.study, [code]))):
                message = (
                    f"Another tag of this study already sends {code}. If the code was issued again, give the "
                    "new fish that tag, and it gets one of its own; or give this tag its own serial or "
                    "activation time."
                )
                raise ValidationError({field: message})

    def _is_not(self, other: "Tag") -> bool:
        """Whether anything shows that it is not the other tag, entered twice."""
        if self.serial and self.serial == other.serial:
            return False
        uses = [use_of(fish, other) for fish in other.fish.select_related("release_group")]
        own = [use_of(fish, self) for fish in self.fish.select_related("release_group")] if self.pk else []
        if own and uses:
            return all(Use.is_over_before(*in_order(one, use)) for one in own for use in uses)
        if self.activation_time and uses:
            return all(not use.start <= self.activation_time < use.end for use in uses)
        if self.serial and other.serial:
            return True
        return bool(self.serial and uses) and all(use.end < timezone.now() for use in uses)

    def _wanted_codes(self) -> dict[Code, bool] | None:
        """Each code that the tag is to have, and whether it is a predation code. None for no change."""
        if self.new_codes is None and self.new_predation_codes is None:
            return None
        present = {row.code: row.is_predation for row in self.codes.all()} if self.pk else {}
        codes = list(present if self.new_codes is None else map(split_code, self.new_codes))
        if self.new_predation_codes is None:
            return {code: present.get(code, False) for code in codes}
        by_number = {Code("", code.number): code for code in codes}
        marked = [by_number.get(code, code) for code in map(split_code, self.new_predation_codes)]
        return {code: code in marked for code in (*codes, *marked)}

    def _replace_codes(self, wanted: dict[Code, bool]) -> None:
        present = {row.code: row for row in TagCode.objects.filter(tag=self)}
        for code, row in present.items():
            if code not in wanted:
                row.delete()
        for code, is_predation in wanted.items():
            row = present.get(code) or TagCode(study=self.study, tag=self, **code._asdict())
            if row.pk is None or row.is_predation != is_predation:
                row.is_predation = is_predation
                row.save()
        self.new_codes = self.new_predation_codes = None
        self.refresh_from_db(fields=["codes"])  # forgets prefetched codes


class TagCode(StudyRecord):
    tag = models.ForeignKey(Tag, on_delete=models.CASCADE, related_name="codes")
    space = models.CharField(
        "code space", max_length=NAME_LENGTH, blank=True, help_text="Such as A69-1303. Empty if unknown."
    )
    number = models.CharField(max_length=NAME_LENGTH)
    is_predation = models.BooleanField(
        "predation code",
        default=False,
        db_default=False,
        help_text="The tag sends it once it has been digested.",
    )

    class Meta:
        ordering = ["pk"]
        default_related_name = "tag_codes"
        indexes = [models.Index(fields=["study", "number"], name="tag_code_number")]
        constraints = [
            unique(["tag", "space", "number"], "tag_code_once", "This tag already sends this code.")
        ]

    def __str__(self) -> str:
        return str(self.code)

    @property
    def code(self) -> Code:
        return Code(self.space, self.number)

    def clean(self) -> None:
        super().clean()
        self.space, self.number = self.space.strip().upper(), self.number.strip().upper()
        if "-" in self.number or set("|,;") & set(str(self.code)):
            raise ValidationError({"number": "Give one number, such as 4332, with its code space apart."})


class TestTag(StudyRecord):
    """A spare tag of a tag-life test, which was run until it failed or the test ended."""

    __test__ = False  # pytest would take it for a class of tests

    test = models.CharField(
        max_length=NAME_LENGTH, blank=True, help_text="The name of its test, such as the year."
    )
    life_days = models.FloatField(
        validators=[validate_life, at_most_a_century],
        help_text="From activation until it failed, or until the test ended.",
    )
    failed = models.BooleanField(default=True, help_text="No for a tag that outlasted the test.")
    tag_model = models.CharField(max_length=NAME_LENGTH, blank=True)
    tag_lot = models.CharField(max_length=NAME_LENGTH, blank=True)

    class Meta:
        ordering = ["pk"]
        default_related_name = "test_tags"
        constraints = [
            models.CheckConstraint(
                condition=Q(life_days__gt=0),
                name="test_tag_life_positive",
                violation_error_message="life_days must be above zero.",
            )
        ]

    def __str__(self) -> str:
        return f"of {self.life_days:g} days" + (f" in test {self.test}" if self.test else "")
