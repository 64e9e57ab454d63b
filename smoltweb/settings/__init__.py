"""Every setting that a user may change comes from the environment: see docs/reference/settings.md."""

# ruff: noqa: F403

from smoltweb.settings.admin import *
from smoltweb.settings.api import *
from smoltweb.settings.caches import *
from smoltweb.settings.content_policy import *
from smoltweb.settings.database import *
from smoltweb.settings.environment import *
from smoltweb.settings.limits import *
from smoltweb.settings.logs import *
from smoltweb.settings.queue import *
from smoltweb.settings.schema import *
from smoltweb.settings.security import *
from smoltweb.settings.sign_in import *
from smoltweb.settings.site import *
from smoltweb.settings.storage import *
