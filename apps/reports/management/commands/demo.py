from apps.jobs.management.commands import serve
from apps.jobs.terminal import progress_bar
from apps.reports.demo import setup


class Command(serve.Command):
    help = "Load a simulated study if it is absent, start a fit, and run the site."

    def before_serving(self) -> None:
        study = setup.demo_study()
        user, password = setup.demo_user(study)
        if not setup.is_filled(study):
            self.note("Loading the simulated study.")
            with progress_bar() as watcher:
                setup.fill(study, user, watcher)
        if password:
            self.stdout.write(f"Sign in as {user.username} with the password {password}")
        else:
            self.stdout.write(
                f"Sign in as {user.username} with the password that was chosen for it. "
                f"`smoltweb changepassword {user.username}` sets a new one."
            )
