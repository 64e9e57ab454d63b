"""Put the simulated studies, and a user who can see them, into this site."""

import secrets
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings

from apps.accounts.models import User
from apps.demo import flood, penobscot
from apps.demo.estuary import ESTUARY
from apps.demo.gulf import GULF
from apps.demo.layout import TIMEZONE
from apps.demo.penobscot_sheets import write_sheets
from apps.demo.reviewing import begin_review
from apps.demo.simulation import Mishaps, simulate
from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import Watcher
from apps.studies.models import Role, Study
from apps.survival.fits.creating import start_fit
from apps.survival.models import Across
from apps.survival.season.choosing import follow
from apps.survival.sensitivity.creating import start_fit_set
from smoltweb.common.errors import Refusal
from smoltweb.common.text import some

SLUG = USERNAME = "demo"
# The sentinel test is invented too: a little under the strait's true detection.
DEMO_SPEC: dict[str, Any] = {"preset": "chaput", "sentinel": {"Gannet Strait": 0.6}}
ESTUARY_SLUG = "demo-estuary"
ESTUARY_MISHAPS = Mishaps(
    false_hits=0.2, lone_hits=0.05, dead_tags=0.1, eaten=0.2, sensors=0.25, predators=14
)
FLOOD_SLUG = "demo-flood"
PENOBSCOT_SLUG = "demo-penobscot"
PENOBSCOT_SPEC: dict[str, Any] = {
    "preset": "stich",
    "survival": "~ 0 + reach + removal + shutdown + generation_change"
    " + scale(discharge_7d) + I(scale(discharge_7d)^2) + scale(atu)",
    "detection": "~ 0 + line + tag_model + scale(discharge_7d)",
    "route": "~ scale(discharge_7d)",
    "questions": [
        {"ask": "without_dams"},
        {"ask": "by_reach_type"},
        {"ask": "before_after", "reach": "Mill Dam to Quarry Dam", "event": "removal"},
    ],
}


def demo_study() -> Study:
    defaults = {"name": "Gannet Gulf smolts", "timezone": TIMEZONE, "simulated": True}
    study, _ = Study.objects.get_or_create(slug=SLUG, defaults=defaults)
    if not study.simulated:
        raise Refusal(
            f'There is already a study "{SLUG}", and it is not simulated, so it was left alone. '
            "Use `smoltweb serve`, or set SMOLTWEB_HOME to a new folder for the demo."
        )
    return study


def estuary_study(user: User) -> Study | None:
    return _further_study(ESTUARY_SLUG, "Osprey Estuary smolts and bass", user)


def penobscot_study(user: User) -> Study | None:
    return _further_study(PENOBSCOT_SLUG, "Tamarack River dams and routes", user)


def flood_study(user: User) -> Study | None:
    return _further_study(FLOOD_SLUG, "Kestrel River flood and tag life", user)


def _further_study(slug: str, name: str, user: User) -> Study | None:
    """None if a real study has its name: the demo then does without."""
    defaults = {"name": name, "timezone": TIMEZONE, "simulated": True}
    study, _ = Study.objects.get_or_create(slug=slug, defaults=defaults)
    if not study.simulated:
        return None
    study.members.get_or_create(user=user, defaults={"role": Role.MANAGER})
    return study


def is_filled(study: Study) -> bool:
    """Fitting is the last step, so a study without one was interrupted."""
    return study.fits.exists()


def fill(study: Study, user: User, watcher: Watcher) -> None:
    """Safe to repeat: loading a file twice changes nothing."""
    with TemporaryDirectory() as folder:
        simulate(Path(folder), layout=GULF)
        _load(study, folder, user, watcher)
    follow(start_fit(study, DEMO_SPEC, user=user, name="Survival by river and year"), user)


def fill_estuary(study: Study, user: User, watcher: Watcher) -> None:
    with TemporaryDirectory() as folder:
        truth = simulate(Path(folder), layout=ESTUARY, mishaps=ESTUARY_MISHAPS)
        _load(study, folder, user, watcher)
    begin_review(study, user, truth)
    start_fit_set(study, Across.PREDATION, user=user, name="Survival and predation")


def fill_penobscot(study: Study, user: User, watcher: Watcher) -> None:
    with TemporaryDirectory() as folder:
        write_sheets(penobscot.simulate(), Path(folder))
        _load(study, folder, user, watcher)
    follow(start_fit(study, PENOBSCOT_SPEC, user=user, name="Dams, routes and river conditions"), user)


def fill_flood(study: Study, user: User, watcher: Watcher) -> None:
    with TemporaryDirectory() as folder:
        flood.simulate(Path(folder))
        _load(study, folder, user, watcher)
    follow(start_fit(study, {}, user=user, name="Survival through the flood"), user)


def _load(study: Study, folder: str, user: User, watcher: Watcher) -> None:
    loaded = load_paths(study, [folder], user=user, watcher=watcher)
    if failed := [each.path.name for each in loaded if not each.succeeded]:
        raise Refusal(
            f"The demo could not load {some(failed)}. Run it again to retry, or use `smoltweb serve` "
            "and read the uploads' reports."
        )


def demo_user(study: Study) -> tuple[User, str | None]:
    """The user and its password; None if somebody has chosen another, which is then left alone."""
    password = _stored_password()
    user = User.objects.filter(username=USERNAME).first() or User.objects.create_user(
        USERNAME, password=password
    )
    study.members.get_or_create(user=user, defaults={"role": Role.MANAGER})
    return user, password if user.check_password(password) else None


def _stored_password() -> str:
    path = settings.SMOLTWEB_HOME / "demo_password"
    if not path.exists() or not path.stat().st_size:
        path.touch(mode=0o600)
        path.write_text(secrets.token_hex(8))
    return path.read_text().strip()
