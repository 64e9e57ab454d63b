from apps.reports.archive import urls as archive
from apps.reports.report import urls as report

pages = [*archive.pages, *report.pages]
api = [*archive.api, *report.api]
