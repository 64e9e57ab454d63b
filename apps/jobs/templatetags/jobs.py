from django import template

from apps.jobs.workers.presence import lacks_worker

register = template.Library()
register.filter(lacks_worker)
