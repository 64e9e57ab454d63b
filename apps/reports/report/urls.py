from django.urls import path

from apps.reports.report.api import StudyReport
from apps.reports.report.views import study_report

pages = [path("report/", study_report, name="study-report")]
api = [path("report.html", StudyReport.as_view(), name="study-report")]
