"""Decisions and screening settings have pages of their own. The admin lists their changes."""

from apps.accounts.admin_site import add_page
from apps.studies.admin.versions import KINDS
from apps.tracks.models import Decision, Screening

KINDS.update({str(model._meta.verbose_name): model for model in (Decision, Screening)})

add_page("field/<slug:slug>/downloads/", "apps.tracks.field_downloads.downloads", "field-downloads")
add_page("field/<slug:slug>/<int:pk>/download/", "apps.tracks.field_downloads.download", "field-download")
