from apps.ingest.models import events, mappings
from apps.ingest.models.detections import Detection, HeardCode
from apps.ingest.models.downloads import Download
from apps.ingest.models.uploads import Upload

__all__ = [
    "Detection",
    "Download",
    "HeardCode",
    "Upload",
    "events",
    "mappings",
]
