"""Pages of the admin's list of detections, which may number millions."""

import hashlib
from functools import cached_property
from typing import Any

from django.core.cache import cache
from django.core.exceptions import EmptyResultSet
from django.core.paginator import Page, Paginator
from django.db.models import Max

from apps.ingest.models import Detection
from apps.studies.models import Study

COUNT_SECONDS = 24 * 3600


class DetectionPaginator(Paginator):
    object_list: Any

    @cached_property
    def count(self) -> int:
        """Counted once for each query, until any study changes. The query says whose rows they are."""
        try:
            query = self.object_list.values("pk").query.sql_with_params()
        except EmptyResultSet:
            return 0
        revisions = list(Study.objects.order_by("pk").values_list("pk", "revision"))
        latest = Detection.objects.aggregate(Max("pk"))  # a restored database counts the same revisions again
        key = hashlib.sha256(repr((query, revisions, latest)).encode()).hexdigest()
        return cache.get_or_set(f"detection-count:{key}", self.object_list.count, COUNT_SECONDS) or 0

    def page(self, number: int | str) -> Page:
        """Its rows are found in the index alone, from the nearer end, and only they are joined."""
        number = self.validate_number(number)
        start, stop = (number - 1) * self.per_page, min(number * self.per_page, self.count)
        keys = self.object_list.values_list("pk", flat=True)
        is_late = start > self.count - stop
        chosen = keys.reverse()[self.count - stop : self.count - start] if is_late else keys[start:stop]
        rows = Detection.objects.filter(pk__in=list(chosen)).order_by(*self.object_list.query.order_by)
        return Page(
            rows.select_related("code__study", "receiver", "upload").defer("upload__report"), number, self
        )
