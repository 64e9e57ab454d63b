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


class CurrentJobSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    kind = serializers.CharField()
    started = serializers.DateTimeField()
    progress = serializers.FloatField(source="latest_progress", help_text="From 0 to 1.")


class WorkerSerializer(serializers.Serializer):
    host = serializers.CharField()
    pid = serializers.IntegerField()
    queue = serializers.CharField()
    version = serializers.CharField()
    started = serializers.DateTimeField()
    seen = serializers.DateTimeField(help_text="Its last sign of life.")
    alive = serializers.BooleanField()
    job = CurrentJobSerializer(allow_null=True)


class QueueSerializer(serializers.Serializer):
    name = serializers.CharField()
    workers = serializers.IntegerField(help_text="Those that are alive.")
    queued = serializers.IntegerField()
    running = serializers.IntegerField()
    oldest_wait_seconds = serializers.IntegerField(allow_null=True)


class WorkersSerializer(serializers.Serializer):
    workers = WorkerSerializer(many=True)
    queues = QueueSerializer(many=True)
