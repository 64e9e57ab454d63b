"""The product's own sheets with nothing but their headers, to fill in and upload."""

from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse

from apps.accounts.admin_site import admin_page
from apps.ingest.formats.sheets.own import SHEETS
from apps.studies.admin.exporting import csv_download


def blank_sheets(request: HttpRequest) -> HttpResponse:
    return admin_page(request, "admin/ingest/blank_sheets.html", "Blank sheets", sheets=SHEETS)


def blank_sheet(request: HttpRequest, kind: str) -> StreamingHttpResponse:
    for sheet in SHEETS:
        if sheet.kind == kind:
            return csv_download(kind, sheet.spellings, [])
    raise Http404
