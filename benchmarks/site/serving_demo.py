"""Run inside a site: load and fit the simulated demo studies, and print who may read them, and what."""

import io
import json
import sys

import django


def main(people: int) -> None:
    django.setup()
    from django.conf import settings
    from django.core.management import call_command
    from django.test import Client

    from apps.accounts.models import User
    from apps.demo import setup
    from apps.jobs.models import Job
    from apps.jobs.running import run_job
    from apps.studies.models import Role, Study
    from smoltweb.database import ensure_database

    ensure_database()
    gulf = setup.demo_study()
    owner, _ = setup.demo_user(gulf)
    for study, fill in [
        (gulf, setup.fill),
        (setup.estuary_study(owner), setup.fill_estuary),
        (setup.penobscot_study(owner), setup.fill_penobscot),
    ]:
        if study and not setup.is_filled(study):
            fill(study, owner, lambda share, stage: None)
    for job in Job.objects.filter(status=Job.Status.QUEUED):
        run_job(job.pk)

    accounts = []
    for number in range(people):
        user, token, browser = User.objects.create_user(f"user{number}"), io.StringIO(), Client()
        for study in Study.objects.all():
            study.members.create(user=user, role=Role.ANALYST)
        call_command("token", user.username, stdout=token)
        browser.force_login(user, "django.contrib.auth.backends.ModelBackend")
        name = settings.SESSION_COOKIE_NAME
        accounts.append(
            {"Authorization": f"Token {token.getvalue().strip()}"}
            | {"Cookie": f"{name}={browser.cookies[name].value}"}
        )
    studies = {
        study.slug: {
            "fish": list(study.fish.values_list("pk", flat=True)),
            "fit": list(study.fits.exclude(converged=None).values_list("pk", flat=True)),
            "upload": list(study.uploads.values_list("pk", flat=True)),
        }
        for study in Study.objects.all()
    }
    print(json.dumps({"accounts": accounts, "studies": studies}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
