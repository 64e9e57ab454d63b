from apps.studies.models.animals import Fish, ReleaseGroup, Tag, TagCode
from apps.studies.models.equipment import Deployment, Outage, Receiver, SilentLine, Station
from apps.studies.models.network import Line, Place, Reach, ReleaseSite, River
from apps.studies.models.study import Member, Role, Study, StudyRecord

__all__ = [
    "Deployment",
    "Fish",
    "Line",
    "Member",
    "Outage",
    "Place",
    "Reach",
    "Receiver",
    "ReleaseGroup",
    "ReleaseSite",
    "River",
    "Role",
    "SilentLine",
    "Station",
    "Study",
    "StudyRecord",
    "Tag",
    "TagCode",
]
