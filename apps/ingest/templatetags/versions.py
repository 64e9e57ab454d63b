from django import template

from apps.ingest.models import Upload

register = template.Library()


@register.filter
def left_behind(upload: Upload) -> str:
    """In words, what is still to remove or keep."""
    from apps.ingest.versions.settling import waiting_in_words  # every command loads this file

    return waiting_in_words(upload)


@register.filter
def spaced(kind: object) -> str:
    return str(kind).replace("_", " ")
