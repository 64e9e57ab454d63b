import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "smoltweb.settings")

app = Celery("smoltweb", include=["apps.jobs.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
