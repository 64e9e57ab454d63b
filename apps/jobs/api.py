from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.jobs.serializers import WorkersSerializer
from apps.jobs.workers.presence import overview


class Workers(APIView):
    @extend_schema(responses=WorkersSerializer)
    def get(self, request: Request) -> Response:
        """The workers and their queues. For superusers."""
        if not request.user.is_superuser:
            raise PermissionDenied("Only an administrator of this site may see its workers.")
        return Response(WorkersSerializer(overview()).data)
