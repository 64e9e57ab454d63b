from datetime import datetime
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone

from apps.studies.admin.field.forms import (
    NEW,
    FieldEnd,
    FieldForm,
    FieldTime,
    name_field,
    number_field,
    this_minute,
)
from apps.studies.fieldwork import end_deployment, in_the_water
from apps.studies.models import Deployment, Line, Outage, Receiver, Station, Study
from apps.studies.positions import great_circle_km
from apps.studies.times import end_of_day

POSITIONS = [("keep", "Keep the stored position"), ("replace", "Replace it with this one")]


def _now_for(deployment: Deployment) -> datetime:
    """With seconds in the deployment's first minute, so that it comes after the start."""
    return this_minute() if this_minute() > deployment.start else timezone.now().replace(microsecond=0)


class DeployForm(FieldForm):
    def __init__(self, study: Study, data: Any = None, initial: dict[str, Any] | None = None) -> None:
        super().__init__(study, data, {"start": this_minute(), **(initial or {})})
        self.offer("receiver", study.receivers.all(), "Serial of the new receiver")
        self.offer("station", study.stations.all(), "Name of the new station")
        lines = Line.objects.filter(study=study)
        self.offer("line", lines, "Name of the new line", "Not known yet", **{"data-for-new": "station"})
        self.fields["start"] = FieldTime("In the water at")
        self.fields["latitude"] = number_field("Latitude", min_value=-90, max_value=90)
        self.fields["longitude"] = number_field("Longitude", min_value=-180, max_value=180)
        self.fields["position"] = forms.ChoiceField(
            label="The station's position",
            choices=POSITIONS,
            required=False,
            widget=forms.HiddenInput,  # until there are two positions to choose between
        )

    def record(self) -> str:
        return self.deploy(self.chosen("receiver", Receiver, "serial"), self.station())

    def deploy(self, receiver: Receiver, station: Station) -> str:
        start = self.cleaned_data["start"]
        deployment, is_new = self.save_checked(Deployment, receiver=receiver, station=station, start=start)
        if is_new:
            self.doubts += [
                f"Receiver {other.receiver} is still recorded at {station}, so it would have both. "
                "If you took that one out, go back and use Swap."
                for other in in_the_water(self.study).filter(station=station).exclude(pk=deployment.pk)
            ]
        return f"Receiver {receiver} is at {station} from {self.study.local(start)}."

    def station(self) -> Station:
        station = self.chosen("station", Station)
        if self.cleaned_data["station"] == NEW and self.cleaned_data["line"]:
            line = self.chosen("line", Line)
            if station.line_id not in (None, line.pk):
                message = f"The study already has a station {station}, on line {station.line}. Choose it."
                raise ValidationError({"new_station": message})
            if not station.line_id:
                station.line = line
                station.validate_and_save()
        return self.placed(station)

    def placed(self, station: Station) -> Station:
        here = self.cleaned_data["latitude"], self.cleaned_data["longitude"]
        if here in [(None, None), (station.latitude, station.longitude)]:
            return station
        if None in here:
            raise ValidationError({"longitude": "Give both latitude and longitude, or neither."})
        if station.latitude is not None and station.longitude is not None:
            self.fields["position"].widget = forms.RadioSelect(choices=POSITIONS)
            if not self.cleaned_data["position"]:
                metres = 1000 * great_circle_km(here, (station.latitude, station.longitude))
                message = (
                    f"{station} is stored {metres:,.0f} m from this position. It has one position for all "
                    "its deployments, past ones too. Choose which, and save again."
                )
                raise ValidationError({"position": message})
            if self.cleaned_data["position"] == "keep":
                return station
        station.latitude, station.longitude = here
        station.validate_and_save()
        return station


class ReplaceForm(DeployForm):
    """Ends a deployment and starts the next, together."""

    kept: list[str]  # the fields that the old deployment answers

    def __init__(self, deployment: Deployment, data: Any = None) -> None:
        now = _now_for(deployment)
        super().__init__(deployment.study, data, {"end": now, "start": now})
        self.deployment = deployment
        self.fields["end"] = FieldEnd("Out of the water at")
        for name in self.kept:
            del self.fields[name]
        self.order_fields(
            [name for name in self.fields if name.endswith(("receiver", "station", "line"))] + ["end"]
        )

    def end(self) -> None:
        start, end = self.cleaned_data["start"], self.cleaned_data["end"]
        if ":" not in self.data["end"] and end == end_of_day(start, self.study.zone):
            end = start  # out on the day that the next went in
        if start < end:
            raise ValidationError({"start": "This is before the time out of the water. Correct one."})
        end_deployment(self.deployment, end)


class MoveForm(ReplaceForm):
    title = "Move"
    note = "The same receiver goes to another station."
    kept = ["receiver", "new_receiver"]

    def record(self) -> str:
        self.end()
        return self.deploy(self.deployment.receiver, self.station())


class SwapForm(ReplaceForm):
    title = "Swap"
    note = "Another receiver takes its place at this station."
    kept = ["station", "new_station", "line", "new_line"]

    def record(self) -> str:
        self.end()
        return self.deploy(self.chosen("receiver", Receiver, "serial"), self.placed(self.deployment.station))


class RecoverForm(FieldForm):
    title = "Recover"
    note = "It counts as listening once its download is in."
    time_label, lost = "Out of the water at", False

    def __init__(self, deployment: Deployment, data: Any = None) -> None:
        super().__init__(deployment.study, data, {"end": _now_for(deployment)})
        self.deployment = deployment
        self.fields["end"] = FieldEnd(self.time_label)

    def record(self) -> str:
        end = self.cleaned_data["end"]
        end_deployment(self.deployment, end, lost=self.lost)
        what = "lost" if self.lost else "recovered"
        return f"Receiver {self.deployment.receiver} is recorded as {what} at {self.study.local(end)}."


class LostForm(RecoverForm):
    title = "Lost"
    note = "It then counts as listening only up to its latest download."
    time_label, lost = "Found missing at", True


class OutageForm(FieldForm):
    title = "Outage"
    note = "A time in which it could not hear, as with a flat battery or a stranded mooring."

    def __init__(self, deployment: Deployment, data: Any = None) -> None:
        super().__init__(deployment.study, data, {"end": deployment.end or this_minute()})
        self.deployment = deployment
        self.fields["start"] = FieldTime("Could not hear from")
        self.fields["end"] = FieldEnd("Until", past=False)
        self.fields["reason"] = name_field("Reason")

    def record(self) -> str:
        outage, _ = self.save_checked(Outage, receiver=self.deployment.receiver, **self.cleaned_data)
        start, end = map(self.study.local, (outage.start, outage.end))
        return f"Receiver {outage.receiver} could not hear from {start} until {end}."
