from apps.demo import setup
from apps.jobs.foreground import progress_bar
from apps.jobs.management.commands import serve

ESTUARY = "estuary, with its false hits, dead tags and predators"
FLOOD = "flood, with its tag-life test"
FORKED_RIVER = "forked river, with its dams and ten years of discharge"


class Command(serve.Command):
    help = "It loads them if they are absent, and starts their fits."

    def before_serving(self) -> None:
        study = setup.demo_study()
        user, password = setup.demo_user(study)
        if not setup.is_filled(study):
            self.note("Loading the simulated gulf.")
            with progress_bar() as watcher:
                setup.fill(study, user, watcher)
        for slug, further, fill, what in (
            (setup.ESTUARY_SLUG, setup.estuary_study(user), setup.fill_estuary, ESTUARY),
            (setup.FLOOD_SLUG, setup.flood_study(user), setup.fill_flood, FLOOD),
            (setup.PENOBSCOT_SLUG, setup.penobscot_study(user), setup.fill_penobscot, FORKED_RIVER),
        ):
            if not further:
                self.note(f'The study "{slug}" is not simulated, so it was left alone.')
            elif not setup.is_filled(further):
                self.note(f"Loading the simulated {what}.")
                with progress_bar() as watcher:
                    fill(further, user, watcher)
        if password:
            self.stdout.write(f"Sign in as {user.username} with the password {password}")
        else:
            self.stdout.write(
                f"Sign in as {user.username} with the password that was chosen for it. "
                f"`smoltweb changepassword {user.username}` sets a new one."
            )
