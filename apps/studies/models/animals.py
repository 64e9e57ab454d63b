from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models, transaction
from django.db.models import Q

from apps.studies.fates import LONGEST_SHELF_LIFE, Fate
from apps.studies.identifiers import Code, split_code
from apps.studies.models.fields import (
    NAME_LENGTH,
    as_name,
    at_most_a_century,
    clean_covariates,
    positive_or_unknown,
    unique,
    unique_in_study,
    validate_covariates,
    validate_life,
    validate_positive,
)
from apps.studies.models.network import Place, River
from apps.studies.models.study import StudyRecord
from apps.studies.rules import off_its_way, overlaps

FISH_DETAILS = ["species", "origin", "fork_length_mm", "mass_g", "tag_life_days", "recovered_time"]
# Studies had covariates of these names before they were fields, and may keep them.
LATER_DETAILS = ["fate", "recovered_at", "activation_time", "tag_lot"]
_FISH_COLUMNS = {"fish_id", "tag", "river", "release_site", "release_time", "release_group", *FISH_DETAILS}
FATES = {
    Fate.REMOVED.value: "Removed alive",
    Fate.DEAD.value: "Dead",
    Fate.SHED.value: "Shed (the tag alone)",
}
ONLY_PREDATION_CODES = (
    "The tag would have no code but its predation code, so the fish would seem eaten whenever it was heard. "
    "Give the code that it sends before it is digested, too."
)


class Tag(StudyRecord):
    """A physical transmitter. It sends one or more codes."""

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
        if (wanted := self._wanted_codes()) is None:
            return
        if self.new_codes == []:
            raise ValidationError({"codes": "Give at least one code, such as A69-1303-4332."})
        if wanted and all(wanted.values()):
            raise ValidationError({"predation_codes": ONLY_PREDATION_CODES})
        others = self.study.tag_codes.exclude(tag=self.pk)
        for code, is_predation in wanted.items():
            field = "predation_codes" if is_predation else "codes"
            row = TagCode(study=self.study, space=code.space, number=code.number)
            try:
                row.full_clean(exclude={"tag"}, validate_constraints=False)
            except ValidationError as error:
                message = "Write each code as its code space and number, such as A69-1303-4332."
                raise ValidationError({field: message}) from error
            if others.filter(space=code.space, number=code.number).exists():
                raise ValidationError({field: f"Another tag of this study already sends {code}."})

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
        constraints = [
            unique(
                ["study", "space", "number"],
                "tag_code_unique",
                "A tag of this study already sends this code.",
            )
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


class ReleaseGroup(StudyRecord):
    """Fish released at one place and time. Releases that share a name are one group in a model."""

    name = models.CharField(max_length=NAME_LENGTH * 2)
    river = models.ForeignKey(River, on_delete=models.RESTRICT)
    release_site = models.ForeignKey(Place, on_delete=models.RESTRICT)
    release_time = models.DateTimeField()

    class Meta:
        ordering = ["release_time", "pk"]
        default_related_name = "release_groups"
        constraints = [
            unique(
                ["name", "river", "release_site", "release_time"],
                "release_group_unique",
                "There is already a release group with this name, river, site and time.",
            )
        ]

    def __str__(self) -> str:
        time = self.study.local(self.release_time)
        return self.name if time in self.name else f"{self.name} ({self.release_site}, {time})"

    def clean(self) -> None:
        super().clean()
        if self.release_site_id and not self.release_site.is_release_site:
            raise ValidationError(
                {"release_site": f'"{self.release_site}" is not a release site. Add it as one first.'}
            )
        if self.pk and self.release_time:
            moved = list(self.fish.all())
            for fish in moved:
                fish.release_group = self
            _check_tag_use(moved)
            for fish in moved:
                for _, message in fish.faults_of_times(self.release_time):
                    raise ValidationError(f'Fish "{fish}": {message}')


class Fish(StudyRecord):
    """It carries its tag from release until the tag is recovered."""

    fish_id = models.CharField("fish ID", max_length=NAME_LENGTH)
    release_group = models.ForeignKey(ReleaseGroup, on_delete=models.RESTRICT)
    tag = models.ForeignKey(Tag, on_delete=models.RESTRICT, null=True, blank=True)
    species = models.CharField(max_length=NAME_LENGTH, blank=True)
    origin = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Such as wild or hatchery.")
    fork_length_mm = models.FloatField(
        "fork length (mm)", null=True, blank=True, validators=[validate_positive, MaxValueValidator(100_000)]
    )
    mass_g = models.FloatField(
        "mass (g)", null=True, blank=True, validators=[validate_positive, MaxValueValidator(100_000_000)]
    )
    tag_life_days = models.FloatField(
        null=True,
        blank=True,
        validators=[validate_positive, at_most_a_century],
        help_text="The life left in a used tag at this release. Empty for the tag's own life.",
    )
    recovered_time = models.DateTimeField(null=True, blank=True, help_text="When the tag was taken back.")
    fate = models.CharField(
        max_length=20,
        choices=FATES,
        blank=True,
        default="",
        db_default="",
        help_text="At its recovery. A fish that was removed alive is censored, and is no death.",
    )
    recovered_at = models.ForeignKey(
        Place,
        on_delete=models.RESTRICT,
        null=True,
        blank=True,
        related_name="recovered_fish",
        limit_choices_to={"is_line": True},
        help_text="The line at which it was recovered, if at one.",
    )
    activation_time = models.DateTimeField(
        null=True, blank=True, help_text="When its tag was switched on. Empty if at release."
    )
    tag_lot = models.CharField(
        max_length=NAME_LENGTH, blank=True, default="", db_default="", help_text="Its tag's production lot."
    )
    is_predator = models.BooleanField(
        "predator",
        default=False,
        db_default=False,
        help_text="A tagged predator, which is in no survival fit.",
    )
    covariates = models.JSONField(default=dict, blank=True, validators=[validate_covariates])

    class Meta:
        ordering = ["pk"]
        default_related_name = "fish"
        verbose_name_plural = "fish"
        constraints = [
            unique_in_study("fish_id", "fish_id_unique", "a fish with this ID"),
            positive_or_unknown("fork_length_mm", "fish_length_positive"),
            positive_or_unknown("mass_g", "fish_mass_positive"),
            positive_or_unknown("tag_life_days", "fish_tag_life_positive"),
            models.CheckConstraint(
                condition=~Q(fish_id=""), name="fish_id_given", violation_error_message="Give the fish an ID."
            ),
        ]

    def __str__(self) -> str:
        return self.fish_id

    @property
    def release_time(self) -> datetime:
        return self.release_group.release_time

    def clean(self) -> None:
        super().clean()
        self.covariates = clean_covariates(self.covariates, _FISH_COLUMNS)
        if "tag_lot" in self.covariates:  # a formula knows it by this name either way
            self.tag_lot = as_name(self.covariates.pop("tag_lot"))
            self.clean_fields([field.name for field in self._meta.fields if field.name != "tag_lot"])
        if not self.release_group_id:
            return
        _check_tag_use([self])
        faults = dict(self.faults_of_times(self.release_time))
        if self.recovered_at and (
            fault := off_its_way(
                self.recovered_at.name,
                self.release_group.release_site.name,
                self.study.reaches.values_list("start__name", "end__name"),
            )
        ):
            faults["recovered_at"] = fault
        if faults:
            raise ValidationError(faults)

    def faults_of_times(self, released: datetime) -> Iterator[tuple[str, str]]:
        """(field, message) for its activation and recovery. It makes no query, so that sheets can use it."""
        local = self.study.local
        if self.activation_time and not timedelta() <= released - self.activation_time <= LONGEST_SHELF_LIFE:
            when = "after" if self.activation_time > released else "over ten years before"
            yield (
                "activation_time",
                f"The tag would be activated at {local(self.activation_time)}, {when} the fish's release at "
                f"{local(released)}. Correct one of the times.",
            )
        # A line that a sheet has yet to save has no key.
        has_line = self.recovered_at_id or self.recovered_at
        if (self.fate or has_line) and not self.recovered_time:
            yield (
                "fate" if self.fate else "recovered_at",
                "This needs a recovered_time. Give the time at which the tag came back, or leave fate and "
                "recovered_at empty.",
            )


def _check_tag_use(changed: list[Fish]) -> None:
    """Refuse a recovery before release, and a tag in two fish at once."""
    for fish in changed:
        if fish.recovered_time and fish.recovered_time <= fish.release_time:
            raise ValidationError(
                f'Fish "{fish}" would be recovered before its release at '
                f"{fish.study.local(fish.release_time)}. Correct one of the times."
            )
    tags = {fish.tag_id for fish in changed if fish.tag_id}
    others = Fish.objects.filter(tag__in=tags).exclude(pk__in=[fish.pk for fish in changed if fish.pk])
    for earlier, later in shared_tags([*others.select_related("release_group"), *changed]):
        raise ValidationError(
            f'Tag {later.tag} is released in fish "{later}" at {later.study.local(later.release_time)}, '
            f'but is still in fish "{earlier}". If it was recovered, give that fish a recovered time first.'
        )


def shared_tags(fish: Iterable[Fish]) -> list[tuple[Fish, Fish]]:
    """Pairs (earlier, later) of fish that carry one tag at the same time."""
    carriers: dict[int, list[Fish]] = {}
    for each in fish:
        if each.tag_id:
            carriers.setdefault(each.tag_id, []).append(each)
    return [
        pair
        for group in carriers.values()
        for pair in overlaps((each.release_time, each.recovered_time, each) for each in group)
    ]
