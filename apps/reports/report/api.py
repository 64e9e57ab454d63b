from django.http import HttpResponse
from django.utils.http import content_disposition_header
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from apps.reports.report.writing import chosen_fit, report_html
from apps.studies.api.base import DownloadView
from smoltweb.common.errors import Refusal


class StudyReport(DownloadView):
    @extend_schema(
        operation_id="report_retrieve",
        parameters=[OpenApiParameter("fit", int, description="A finished fit. By default, the current one.")],
        responses={(200, "text/html"): str},
    )
    def get(self, request: Request, slug: str) -> HttpResponse:
        """The report, as `smoltweb report` writes it: one HTML file that opens offline."""
        try:
            fit = chosen_fit(self.study, request.query_params.get("fit"))
        except Refusal as refusal:
            raise NotFound(str(refusal)) from refusal
        name = f"{self.study.slug}-report{f'-fit-{fit.pk}' if fit else ''}.html"
        return HttpResponse(
            report_html(self.study, fit),
            content_type="text/html; charset=utf-8",
            headers={"Content-Disposition": content_disposition_header(True, name)},
        )
