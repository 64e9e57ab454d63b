"""Which smolts of one river and year were probably eaten, and when (Gibson et al. 2015)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.predation.choices import (
    Choices,
    check_lines,
    clipped,
    is_smolt,
    period_of,
    with_cohort,
)
from apps.tracks.rules.predation.clustering import MOST_CLUSTERS, Dendrogram, outliers, scaled
from apps.tracks.rules.predation.metrics import LABELS, TRIALS, measure, metric_names
from apps.tracks.rules.predation.moves import MoveFinder, Way
from apps.tracks.rules.predation.proposals import propose
from apps.tracks.rules.predation.results import Analysis, Cluster, Run, TagResult
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Flag, Track, Visit
from smoltweb.common.errors import Refusal
from smoltweb.common.text import some, some_fish
from smoltweb.common.times import DAY_US

FEWEST_TAGS, MOST_TAGS = 4, 3000  # time and memory grow with the square


class Screened(Protocol):
    """A study's snapshot, taken with `cut_eaten=False` so that a confirmation does not hide its evidence."""

    @property
    def thresholds(self) -> Thresholds: ...
    @property
    def fieldwork(self) -> Fieldwork: ...
    @property
    def tracks(self) -> Mapping[str, Track]: ...


def analyse(snapshot: Screened, choices: Choices) -> Analysis:
    tracks = snapshot.tracks.values()
    check_lines(choices, snapshot.fieldwork.lines)
    if choices.clusters is not None and not 1 <= choices.clusters <= MOST_CLUSTERS:
        raise Refusal(f"Ask for 1 to {MOST_CLUSTERS} clusters, or leave the number to the broken stick.")
    choices = with_cohort(choices, tracks)
    cohort = choices.river, choices.year
    smolts = [
        each for each in tracks if is_smolt(each) and (each.fish.river, each.fish.release_year) == cohort
    ]
    predators = [each for each in tracks if each.fish.is_predator and Flag.EXCLUDED not in each.flags]
    heard = (each.accepted for each in (*smolts, *predators))
    finder = MoveFinder(snapshot.fieldwork, snapshot.thresholds, choices.side_branch, heard)
    analysis = Analysis(choices, finder.lines)
    _measure(analysis, smolts, predators, finder)
    _cluster(analysis)
    analysis.notes += _cautions(analysis, finder)
    analysis.proposals = propose(analysis, smolts, finder)
    return analysis


def _while_moving(track: Track, finder: MoveFinder) -> list[Visit]:
    """A stationary tag counts until a day after it came to its last line."""
    visits = track.accepted
    if Flag.STATIONARY not in track.flags:
        return visits
    moves = finder.moves(visits)
    return clipped(
        visits, visits[0].first_us, (moves[-1].arrived_us if moves else visits[0].first_us) + DAY_US
    )


def _measure(analysis: Analysis, smolts: list[Track], predators: list[Track], finder: MoveFinder) -> None:
    visits = {each.fish.fish_id: _while_moving(each, finder) for each in smolts if each.accepted}
    if not visits:
        return
    start_us, end_us = period_of(analysis.choices, visits)
    choices = analysis.choices = replace(analysis.choices, start_us=start_us, end_us=end_us)
    shared = {*choices.grounds, *choices.side_branch, *(each.line for tag in visits.values() for each in tag)}
    for track in (*smolts, *predators):
        own = clipped(visits.get(track.fish.fish_id, track.accepted), start_us, end_us)
        if any(each.line in shared for each in own):  # a predator in other waters is no comparison
            moves = finder.moves(own)
            analysis.tags.append(TagResult(track, own, moves, measure(own, moves, choices, finder)))
    if len(analysis.tags) > MOST_TAGS:
        raise Refusal(
            f"{len(analysis.tags):,} tags were heard in this period, and at most {MOST_TAGS:,} can be "
            "clustered. Choose a shorter period."
        )


def _cluster(analysis: Analysis) -> None:
    tags, names, asked = analysis.tags, metric_names(analysis.choices), analysis.choices.clusters
    if len(tags) < FEWEST_TAGS or not analysis.smolts:
        analysis.notes.append(
            f"Clustering needs {FEWEST_TAGS} tags heard in the period, with smolts among them."
        )
        return
    if asked and asked > len(tags):
        raise Refusal(f"{len(tags)} tags cannot make {asked} clusters. Ask for fewer.")
    if not (full := _run("All metrics", tags, names, asked)):
        analysis.notes.append("Every tag has the same metrics, so there is nothing to cluster.")
        return
    run, analysis.tree, analysis.clusters = full
    analysis.metrics = run.metrics
    for name, left_out, needed in TRIALS:
        kept = [each for each in names if each not in left_out]
        if needed in names and (trial := _run(name, tags, kept, asked)):
            analysis.runs.append(trial[0])
    suspects = [set(each.suspects) for each in (run, *analysis.runs)]
    for cluster in analysis.clusters:
        for tag in cluster.tags:
            tag.cluster, tag.is_suspect = cluster.number, tag.fish_id in suspects[0]
            tag.runs = sum(tag.fish_id in each for each in suspects[1:])


def _run(
    name: str, tags: list[TagResult], metrics: list[str], asked: int | None
) -> tuple[Run, Dendrogram, list[Cluster]] | None:
    points, varies = scaled(np.array([[tag.metrics[each] for each in metrics] for tag in tags], float))
    if not varies.any():
        return None
    tree, is_predator = Dendrogram.ward(points), np.array([tag.is_predator for tag in tags])
    clusters = []
    for number, path in enumerate(tree.cut(asked or tree.advice), 1):
        members = np.array(tree.leaves(path[0]))
        away = np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1)
        ordered = [tags[at] for at in members[np.argsort(away, kind="stable")]]
        clusters.append(
            Cluster(number, ordered, bool(is_predator.any()) and tree.with_predators(path, is_predator))
        )
    if is_predator.any():
        suspects = [
            tag for each in clusters if each.with_predators for tag in each.tags if not tag.is_predator
        ]
    else:  # a smolt that is only slow or much heard is an outlier too
        odd = [tags[at] for at in np.flatnonzero(outliers(points))]
        suspects = [tag for tag in odd if any(move.way is Way.UP for move in tag.moves)]
    used = [each for each, is_kept in zip(metrics, varies, strict=True) if is_kept]
    return Run(name, used, len(clusters), [tag.fish_id for tag in suspects]), tree, clusters


def _cautions(analysis: Analysis, finder: MoveFinder) -> Iterator[str]:
    tags, moves = analysis.tags, [move for tag in analysis.tags for move in tag.moves]
    if analysis.tree and not analysis.predators:
        yield (
            "No tagged predator was heard at the smolts' lines in this period, so outliers that moved "
            "upstream are proposed. This is weaker: nothing shows that a predator moves so."
        )
    elif analysis.tree and not any(each.with_predators for each in analysis.clusters):
        yield "No cluster is one of predators, so these metrics do not tell predators from smolts here."
    if lying := [tag.fish_id for tag in tags if Flag.STATIONARY in tag.track.flags]:
        yield (
            "A stationary tag counts only until a day after it came to its last line, in the period and in "
            f"the metrics: {some_fish(lying)}."
        )
    if finder.earshot:
        pairs = some(" and ".join(sorted(pair)) for pair in finder.earshot)
        yield f"These lines often hear a tag at once, so going between them is no move: {pairs}."
    if unknown := [" to ".join(sorted((move.start, move.end))) for move in moves if move.km is None]:
        yield (
            f"Moves of unknown length add no distance and no speed: {some(unknown)}. "
            "Give their reaches a km, or their stations positions."
        )
    if analysis.tree and (
        same := [each for each in metric_names(analysis.choices) if each not in analysis.metrics]
    ):
        yield f"Left out, as the same for every tag: {'; '.join(LABELS[each].lower() for each in same)}."
