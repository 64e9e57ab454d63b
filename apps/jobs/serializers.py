from rest_framework import serializers

from apps.jobs.models import Job


class JobFields(serializers.Serializer):
    """The fields of any record that has a `job`."""

    status = serializers.ChoiceField(Job.Status.choices, source="job.status", read_only=True)
    progress = serializers.FloatField(source="job.latest_progress", read_only=True, help_text="From 0 to 1.")
    stage = serializers.CharField(source="job.latest_stage", read_only=True)
    error = serializers.CharField(source="job.error", read_only=True, help_text="Why it failed.")
    created = serializers.DateTimeField(source="job.created", read_only=True)
    finished = serializers.DateTimeField(source="job.finished", read_only=True, allow_null=True)
