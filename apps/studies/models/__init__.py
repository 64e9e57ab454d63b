from apps.studies.models.animals import Fish, ReleaseGroup
from apps.studies.models.conditions import Condition
from apps.studies.models.equipment import Deployment, Outage, Receiver, SilentLine, Station
from apps.studies.models.network import Line, Place, Reach, ReachEvent, ReachType, ReleaseSite, River
from apps.studies.models.study import Member, Role, Study, StudyRecord
from apps.studies.models.tags import Tag, TagCode, TestTag

__all__ = [
    "Condition",
    "Deployment",
    "Fish",
    "Line",
    "Member",
    "Outage",
    "Place",
    "Reach",
    "ReachEvent",
    "ReachType",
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
    "TestTag",
]
