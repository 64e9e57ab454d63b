"""What each command is for, in the order of the work. It imports no app, so `smoltweb --help` is quick."""

from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Usage:
    summary: str  # the command's own `help` may add to it
    arguments: str  # of its example


GROUPS = {
    "Start": {
        "demo": Usage("Run the site with five simulated studies to explore.", "--port 8000"),
        "serve": Usage("Run the site, and the workers that load files and fit models.", "--port 8000"),
    },
    "Load data": {
        "inspect": Usage("Say what a file holds and what is wrong with it.", "deployments.csv"),
        "load": Usage(
            "Load files, folders and zips into a study, new or old.", "bush field/ --timezone Europe/London"
        ),
        "undo": Usage("Take back what an upload saved.", "bush 12"),
        "tidy": Usage("Remove or keep what a mended sheet no longer holds.", "bush --remove"),
        "studies": Usage("List the studies.", "--json"),
    },
    "Follow the fish": {
        "histories": Usage("Print capture histories, or write them for MARK.", "bush --inp > bush.inp"),
        "migration": Usage("Print travel times, speeds, residence and arrivals.", "bush --by year --csv"),
        "predation": Usage("Find smolts that move as tagged predators do.", "bush --year 2018"),
    },
    "Estimate survival": {
        "fit": Usage("Estimate survival and detection probability.", "bush --spec model.json"),
        "fits": Usage("List a study's fits.", "bush"),
        "report": Usage("Write a study's report as one HTML file.", "bush report.html"),
    },
    "Share a study": {
        "export": Usage("Write a whole study to one zip.", "bush bush.zip"),
        "restore": Usage("Make a new study from a zip that `export` wrote.", "bush.zip --manager ann"),
    },
    "Run a site": {
        "password_link": Usage("Print a link with which a user sets their password.", "ann"),
        "token": Usage("Print a new API token for a user.", "ann --upload-to bush --days 90"),
        "worker": Usage("Load files and fit models as they are queued.", "--queue fits"),
        "workers": Usage("List the workers and their queues.", "--check"),
        "backup": Usage("Copy the whole site while it runs.", "backups/"),
        "restore_backup": Usage("Put a backup into an empty site.", "backups/2027-05-02T091407.120Z"),
        "verify": Usage("Check the database and every stored file.", "--json"),
    },
}
COMMANDS = {name: usage for group in GROUPS.values() for name, usage in group.items()}


def example(name: str) -> str:
    return f"smoltweb {name} {COMMANDS[name].arguments}"


def overview() -> str:
    width = max(map(len, COMMANDS))
    lines = ["Estimate the survival of smolts from acoustic telemetry.", "", "usage: smoltweb COMMAND ..."]
    for title, group in GROUPS.items():
        lines += ["", f"{title}:"]
        lines += [f"  {name:{width}}  {usage.summary}" for name, usage in group.items()]
    lines += [
        "",
        'Example, from a folder of files to a report on the study "bush":',
        f"  {example('load')}",
        "  smoltweb fit bush",
        f"  {example('report')}",
        "",
        "`smoltweb COMMAND --help` gives a command's options and an example.",
    ]
    return "\n".join(lines)


def unknown_command(name: str) -> str:
    guesses = get_close_matches(name.lower(), COMMANDS, n=2)
    close = " or ".join(
        f"`{each}`" for each in sorted(guesses, key=lambda each: each[:4] != name.lower()[:4])
    )
    guess = f" Did you mean {close}?" if close else ""
    return f'smoltweb has no command "{name}".{guess} `smoltweb --help` lists them.'
