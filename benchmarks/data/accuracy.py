"""What screening finds, what it wrongly flags, and what it does to survival, over simulated studies."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from tabulate import tabulate

from apps.demo.estuary import ESTUARY
from apps.demo.gulf import GULF
from apps.demo.layout import TIMEZONE
from apps.demo.records import ZONE
from apps.demo.simulation import Mishaps, simulated_study
from apps.tracks.rules.predation.analysis import analyse
from apps.tracks.rules.predation.choices import Choices
from apps.tracks.rules.tracks import DecisionRecord, Flag, Status, Track, Verdict
from benchmarks.data.simulated import Trial
from benchmarks.measuring import measure

STUDIES = 100
# Each with the last line to which survival can be estimated. The gulf has its twin line in this year.
PLACES = {
    "gulf": (replace(GULF, years=range(2023, 2024), length_effect_per_mm=0), "Gannet Strait"),
    "estuary": (ESTUARY, "River Mouth"),
}
RULES = ("none", "default", "seymour", "min_lag")
PREDATION = {
    "Eaten smolts, 14 tagged predators": Mishaps(eaten=0.2, predators=14),
    "None eaten, 14 tagged predators": Mishaps(predators=14),
    "Eaten smolts, no tagged predators": Mishaps(eaten=0.2),
    "None eaten, no tagged predators": Mishaps(),
    "Eaten smolts, no tagged predators, a sensor in every tag": Mishaps(eaten=0.2, sensors=1),
}


class Table:
    """Each cell pools many studies. Its Monte Carlo error takes a study, not a fish, as the unit."""

    def __init__(self) -> None:
        self.cells: dict[str, dict[str, list[tuple[float, int]]]] = defaultdict(partial(defaultdict, list))

    def share(self, row: str, column: str, cases: Sequence[bool]) -> None:
        self.cells[row][column].append((sum(cases), len(cases)))

    def bias(self, row: str, trial: Trial, estimate: float) -> None:
        self.cells[row]["Bias, true histories"].append((estimate - trial.survival_from_true_histories, 1))
        self.cells[row]["Bias, true value"].append((estimate - trial.true_survival, 1))

    def percent(self, row: str, column: str) -> tuple[float, float]:
        tops, counts = np.array(self.cells[row].get(column, [(0, 0)]), dtype=float).T
        if not counts.sum():
            return np.nan, np.nan
        ratio = tops.sum() / counts.sum()
        return 100 * ratio, 100 * np.std(tops - ratio * counts, ddof=1) * len(tops) ** 0.5 / counts.sum()

    def __str__(self) -> str:
        columns = list(dict.fromkeys(column for cells in self.cells.values() for column in cells))
        rows = [[row, *(self._text(row, column) for column in columns)] for row in self.cells]
        return tabulate(rows, ["", *columns], tablefmt="github")

    def _text(self, row: str, column: str) -> str:
        value, error = self.percent(row, column)
        sign = "+" if column.startswith("Bias") else ""
        return "" if np.isnan(value) else f"{value:{sign}.1f} ± {error:.1f}"


def trials(place: str, mishaps: Mishaps, studies: int) -> Iterator[Trial]:
    layout, line = PLACES[place]
    return (Trial(simulated_study(seed, layout, mishaps), line) for seed in range(studies))


def false_hits(place: str, studies: int = STUDIES) -> Table:
    table = Table()
    for trial in trials(place, Mishaps(false_hits=0.05, lone_hits=0.05), studies):
        truth = trial.truth
        harmful = [hit for hit in truth.false_hits if hit.line in _unreached(trial, hit.fish_id)]
        for rule in RULES:
            screened = trial.screened(rule)
            for column, hits in {
                "False hits found": truth.false_hits,
                "Of those that revive a fish": harmful,
                "True lone hits lost": truth.lone_hits,
            }.items():
                visits = filter(None, map(screened.visit_of, hits))
                table.share(rule, column, [visit.status is not Status.ACCEPTED for visit in visits])
            table.bias(rule, trial, trial.survival(screened.heard))
    return table


def _unreached(trial: Trial, fish_id: str) -> list[str]:
    site = next(fish.release_site for fish in trial.fieldwork.fish if fish.fish_id == fish_id)
    way = [reach.end for _, reach in trial.layout.way(site)]
    return way[len(trial.truth.histories[fish_id].reached) :]


def dead_tags(place: str, studies: int = STUDIES) -> Table:
    table = Table()
    for trial in trials(place, Mishaps(dead_tags=0.2), studies):
        screened, dead = trial.screened(), trial.truth.dead_tags
        flagged = {key: track for key, track in screened.tracks.items() if Flag.STATIONARY in track.flags}
        table.share("as heard", "Found", [key in flagged for key in dead])
        table.share(
            "as heard", "Others flagged", [key in flagged for key in screened.heard if key not in dead]
        )
        table.bias("as heard", trial, trial.survival(screened.heard))
        for row, decisions in {
            "rejected at that line": {key: [_rejection(track)] for key, track in flagged.items()},
            "fish excluded": {key: [DecisionRecord(1, Verdict.EXCLUDE)] for key in flagged},
        }.items():
            table.bias(row, trial, trial.survival(trial.screened(decisions=decisions).heard))
    return table


def _rejection(track: Track) -> DecisionRecord:
    last = track.accepted[-1]
    return DecisionRecord(1, Verdict.REJECT, line=last.line, start_us=0, end_us=last.last_us)


def eaten_smolts(mishaps: Mishaps, studies: int = STUDIES) -> Table:
    """Every proposal is confirmed, at the time proposed."""
    table = Table()
    choices = Choices(grounds=ESTUARY.grounds, side_branch=ESTUARY.side_branch, zone=ZONE)
    for trial in trials("estuary", mishaps, studies):
        screened, eaten = trial.screened(cut_eaten=False), trial.truth.eaten
        proposed = {each.fish_id: each.time_us for each in analyse(screened, choices).proposals}
        cuts = {key: [DecisionRecord(1, Verdict.EATEN, start_us=time)] for key, time in proposed.items()}
        cut, onward = trial.screened(decisions=cuts).heard, {trial.line, *trial.below}
        for column, fish in {
            "Found": [key for key, meal in eaten.items() if meal.heard_at],
            "Of those carried to the line": [key for key in eaten if onward & {*eaten[key].carried_to}],
            "Others proposed": [key for key, lines in screened.heard.items() if lines and key not in eaten],
        }.items():
            table.share("as heard", column, [key in proposed for key in fish])
        as_heard = trial.survival(screened.heard)
        carried = sum(trial.line in screened.heard[key] and onward.isdisjoint(cut[key]) for key in proposed)
        table.bias("as heard", trial, as_heard)
        table.bias("equation 3", trial, as_heard - carried / len(screened.heard))
        table.bias("histories cut", trial, trial.survival(cut))
        wrong = [key for key in eaten if key in proposed and cut[key] != trial.truth.histories[key].heard]
        table.share("histories cut", "Still not true", [key in wrong for key in eaten if key in proposed])
    return table


def loading_agrees(place: str, mishaps: Mishaps) -> bool:
    """Whether the files, through `smoltweb load`, give the same lines and flags for every smolt."""
    layout, line = PLACES[place]
    study = simulated_study(0, layout, mishaps)
    with TemporaryDirectory() as folder:
        study.write(Path(folder, "files"))
        site = {"SMOLTWEB_HOME": f"{folder}/home", "DATABASE_URL": "", "REDIS_URL": ""}
        smoltweb = [sys.executable, "manage.py"]
        measure([*smoltweb, "load", place, f"{folder}/files", "--timezone", TIMEZONE], **site)
        loaded = json.loads(measure([*smoltweb, "histories", place, "--json"], **site).output)["fish"]
    screened = Trial(study, line).screened()
    return {each["fish_id"]: (each["heard"], each["flags"]) for each in loaded if not each["excluded"]} == {
        key: (list(heard), list(screened.tracks[key].flags)) for key, heard in screened.heard.items()
    }


def main() -> None:
    noise = Mishaps(false_hits=0.2, lone_hits=0.05, dead_tags=0.2)
    everything = {"gulf": noise, "estuary": replace(noise, eaten=0.2, sensors=0.25, predators=14)}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        agreements = {place: pool.submit(loading_agrees, place, everything[place]) for place in PLACES}
        tables = {
            **{f"False hits, {place}": pool.submit(false_hits, place) for place in PLACES},
            **{f"Dead tags, {place}": pool.submit(dead_tags, place) for place in PLACES},
            **{title: pool.submit(eaten_smolts, mishaps) for title, mishaps in PREDATION.items()},
        }
        print("Shares are in percent and biases in points of survival, each ± its Monte Carlo error.")
        for title, table in tables.items():
            print(f"\n{title}\n\n{table.result()}", flush=True)
    if differing := [place for place, agrees in agreements.items() if not agrees.result()]:
        sys.exit(f"Loading the files and calling the rules give different histories: {', '.join(differing)}.")
    print("\nLoading the files gives the same histories and flags as calling the rules.")
