"""Every setting that a user may change comes from the environment: see environment.py."""

# ruff: noqa: F403

from smoltweb.settings.admin import *
from smoltweb.settings.api import *
from smoltweb.settings.caches import *
from smoltweb.settings.database import *
from smoltweb.settings.environment import SMOLTWEB_HOME as SMOLTWEB_HOME
from smoltweb.settings.limits import *
from smoltweb.settings.logs import *
from smoltweb.settings.queue import *
from smoltweb.settings.security import *
from smoltweb.settings.site import *
from smoltweb.settings.storage import *
