from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone

from apps.studies.admin.field.forms import FieldForm, FieldTime, name_field, number_field, this_minute
from apps.studies.models import Fish, Line, ReleaseGroup, ReleaseSite, River, Study, Tag
from apps.studies.models.animals import FATES
from apps.studies.models.carriers import own_tag
from apps.studies.models.labels import fish_called, release_year
from apps.studies.plausibility.edits import values_of
from apps.studies.tagging import doubts_of, next_fish_id, tag_mass, tag_typed, tags_typed, unused_tags

KEPT = (
    "release_group",
    "species",
    "origin",
    "tag_mass_g",
    "tag_lot",
    "activation_time",
)  # from one fish to the next
CURRENT_RELEASE = timedelta(hours=12)
TAGS_LISTED = 300


class ReleaseForm(FieldForm):
    group: ReleaseGroup

    def __init__(self, study: Study, data: Any = None) -> None:
        super().__init__(study, data, {"release_time": this_minute()})
        self.offer("river", study.rivers.all(), "Name of the new river")
        self.offer("release_site", ReleaseSite.objects.filter(study=study), "Name of the new release site")
        self.fields["release_time"] = FieldTime("Release time", past=False)
        self.fields["name"] = name_field("Name of the group", placeholder="The site and time, unless given")

    def record(self) -> str:
        site, time = self.chosen("release_site", ReleaseSite), self.cleaned_data["release_time"]
        self.group, _ = self.save_checked(
            ReleaseGroup,
            name=self.cleaned_data["name"] or f"{site} {self.study.local(time)}",
            river=self.chosen("river", River),
            release_site=site,
            release_time=time,
        )
        return f"Release group {self.group} is ready."


class FishForm(FieldForm):
    release_group = forms.ModelChoiceField(ReleaseGroup.objects.none(), empty_label="Choose…")
    fish_id = name_field("Fish ID", required=True)
    tag = name_field("Tag", required=True, list="unused-tags", autocapitalize="characters")
    fork_length_mm = number_field("Fork length (mm)")
    mass_g = number_field("Mass (g)")
    species = name_field("Species")
    origin = name_field("Origin")
    tag_mass_g = number_field("Tag mass (g)", "Only for a tag whose mass is not recorded yet.")
    tag_lot = name_field("Tag lot")

    def __init__(self, study: Study, data: Any, kept: dict[str, Any], last: Fish | None) -> None:
        self.unused = unused_tags(study, last)[:TAGS_LISTED]
        offered = {"fish_id": next_fish_id(study, last), "tag": str(self.unused[0]) if self.unused else ""}
        if last:
            offered |= {"species": last.species, "origin": last.origin}
            # Never a past season's group by default.
            if abs(last.release_time - timezone.now()) < CURRENT_RELEASE:
                offered["release_group"] = str(last.release_group_id)
        super().__init__(study, data, offered | kept)
        activation = self.fields["activation_time"] = FieldTime("Tag switched on")
        activation.required, activation.help_text = False, f"Empty if at release. {activation.help_text}"
        groups = self.fields["release_group"]
        assert isinstance(groups, forms.ModelChoiceField)
        groups.queryset = study.release_groups.select_related("release_site").reverse()
        self.fields["tag"].help_text = (
            "The next unused tag. Check it against the one in your hand, or type another."
            if self.unused
            else "The study has no unused tag. Type its code, such as A69-1303-4332."
        )

    def record(self) -> str:
        values = {name: value for name, value in self.cleaned_data.items() if name != "tag_mass_g"}
        tag = values["tag"] = self._tag()
        year = release_year(self.study, values["release_group"].release_time)
        namesakes = self.study.fish.filter(fish_id=values["fish_id"])
        other = next(
            (each for each in namesakes if release_year(self.study, each.release_time) == year), None
        )
        if other and other.tag != tag:
            free = next_fish_id(self.study, other)
            raise ValidationError({"fish_id": f"This ID is taken.{f' The next is {free}.' if free else ''}"})
        self.fish, is_new = self.save_checked(Fish, **values)
        if is_new:
            self.doubts += doubts_of(self.fish)
        known = tag_mass(tag) and (self.fish.mass_g or self.fish.fork_length_mm)
        unchecked = "" if known else " Its tag burden is not known, for want of a mass."
        return f"Fish {self.fish} has tag {tag}.{unchecked}"

    def _tag(self) -> Tag:
        text, mass = self.cleaned_data["tag"], self.cleaned_data["tag_mass_g"]
        group = self.cleaned_data["release_group"]
        tag = tag_typed(self.study, text, group.release_time)
        if tag and not tag.fish.filter(release_group=group).exists():
            dead, tag = tag, own_tag(Fish(study=self.study, tag=tag, release_group=group))
            if not tag.pk:
                self.doubts.append(
                    f"Fish {dead.fish.last()} has the code {dead} in another "
                    "season, so this would be added as a new tag with the code issued again. Check the code."
                )
                tag.mass_g = mass
                tag.clean_fields()
                tag.save()
                return tag
        if tag is None:
            tag = Tag(study=self.study)
            tag.new_codes = text.split("|")
            if self.unused:
                self.doubts.append(f"The study has no tag {text}, so it would be added. Check the code.")
        if tag.pk is None or (mass is not None and not tag.mass_g):
            before, tag.mass_g = values_of(tag), mass
            try:
                tag.validate_and_save()
                self.check(tag, before)
            except ValidationError as error:
                field = "tag_mass_g" if "mass_g" in error.message_dict else "tag"
                raise ValidationError({field: error.messages}) from None
        return tag


def _last_released(fish: QuerySet[Fish], time: datetime) -> list[Fish]:
    """The last before this time, or else the first. Empty if there are none."""
    in_order = list(fish.order_by("release_group__release_time"))
    return [each for each in in_order if each.release_time < time][-1:] or in_order[:1]


class RecoveryForm(FieldForm):
    fish = name_field("Tag or fish ID", required=True)
    fate = forms.ChoiceField(
        choices=[("", "Choose…"), *FATES.items()],
        help_text="A fish that you let go again with its tag needs no record.",
    )
    recovered_at = forms.ModelChoiceField(
        Line.objects.none(),
        label="At the line",
        required=False,
        empty_label="Not at a line",
        help_text="A fish taken alive at a line counts as detected there.",
    )

    def __init__(self, study: Study, data: Any, kept: dict[str, Any]) -> None:
        super().__init__(study, data, {"recovered_time": this_minute()} | kept)
        self.fields["recovered_time"] = FieldTime("Time")
        lines = self.fields["recovered_at"]
        assert isinstance(lines, forms.ModelChoiceField)
        lines.queryset = Line.objects.filter(study=study)

    def record(self) -> str:
        values = {name: self.cleaned_data[name] for name in ("fate", "recovered_at", "recovered_time")}
        fish, local = self._fish(), self.study.local
        if any(getattr(fish, name) != value for name, value in values.items()):
            if fish.recovered_time:
                self.doubts.append(
                    f"Fish {fish} is already recorded as {fish.fate or 'recovered'} at "
                    f"{local(fish.recovered_time)}. This would replace that."
                )
            before = values_of(fish)
            for name, value in values.items():
                setattr(fish, name, value)
            fish.validate_and_save()
            self.check(fish, before)
        place = f" at {fish.recovered_at}" if fish.recovered_at else ""
        return f"Fish {fish} is recorded as {fish.fate}{place}, {local(values['recovered_time'])}."

    def _fish(self) -> Fish:
        """A tag or an ID names the last fish that was released with it before then."""
        text, time = self.cleaned_data["fish"], self.cleaned_data["recovered_time"]
        try:
            tags = tags_typed(self.study, text)
        except ValidationError as error:
            raise ValidationError({"fish": error.messages}) from None
        carriers = _last_released(self.study.fish.filter(tag__in=tags), time)
        named = _last_released(self.study.fish.filter(fish_id=text), time) or [fish_called(self.study, text)]
        found = {*carriers, *filter(None, named)}
        if len(found) > 1:
            message = f'This is the ID of one fish, and the tag of fish "{carriers[0]}". Type the whole code.'
            raise ValidationError({"fish": message})
        if not found:
            raise ValidationError({"fish": "No fish of this study has this tag or ID. Check it."})
        return found.pop()
