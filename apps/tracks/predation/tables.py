"""An analysis as JSON and as CSV."""

from collections.abc import Iterator
from dataclasses import asdict
from statistics import median
from typing import Any

from apps.tracks.rules.predation.clustering import MOST_CLUSTERS
from apps.tracks.rules.predation.metrics import metric_names
from apps.tracks.rules.predation.results import Analysis, Cluster, Proposal, TagResult
from smoltweb.common.spreadsheets import csv_lines
from smoltweb.common.times import from_microseconds, utc_text


def _utc(time_us: int | None) -> str | None:
    return None if time_us is None else utc_text(from_microseconds(time_us))


def spread(cluster: Cluster, metric: str) -> dict[str, float]:
    values = [tag.metrics[metric] for tag in cluster.tags]
    return {"median": median(values), "min": min(values), "max": max(values)}


def splits(analysis: Analysis) -> list[dict[str, Any]]:
    if not (tree := analysis.tree):
        return []
    shares = zip(tree.explained[: MOST_CLUSTERS - 1], tree.broken_stick, strict=False)
    return [
        {"clusters": clusters, "explained": float(explained), "expected": float(expected)}
        for clusters, (explained, expected) in enumerate(shares, 2)
    ]


def as_json(analysis: Analysis) -> dict[str, Any]:
    choices = analysis.choices
    return {
        "river": choices.river,
        "year": choices.year,
        "start": _utc(choices.start_us),
        "end": _utc(choices.end_us),
        "grounds": list(choices.grounds),
        "side_branch": list(choices.side_branch),
        "metrics": analysis.metrics,
        "advised_clusters": analysis.tree.advice if analysis.tree else None,
        "broken_stick": splits(analysis),
        "clusters": [
            {
                "cluster": each.number,
                "smolts": each.smolts,
                "predators": each.predators,
                "with_predators": each.with_predators,
                "metrics": {name: spread(each, name) for name in metric_names(choices)},
            }
            for each in analysis.clusters
        ],
        "runs": [asdict(each) for each in analysis.runs],
        "tags": [_tag(each) | {"metrics": each.metrics} for each in analysis.tags],
        "proposals": [_proposal(each) for each in analysis.proposals],
        "notes": analysis.notes,
    }


def _tag(tag: TagResult) -> dict[str, Any]:
    return {"fish_id": tag.fish_id, "is_predator": tag.is_predator, "cluster": tag.cluster, "runs": tag.runs}


def _proposal(proposal: Proposal) -> dict[str, Any]:
    return {
        "fish_id": proposal.fish_id,
        "time": _utc(proposal.time_us),
        "evidence": proposal.evidence.value,
        "is_weak": proposal.is_weak,
        "reason": proposal.reason,
        "runs": proposal.runs,
        "lines_lost": proposal.lines_lost,
        "confirmed_time": _utc(proposal.confirmed_us),
    }


def metrics_csv(analysis: Analysis) -> Iterator[str]:
    names = metric_names(analysis.choices)
    rows = (
        [tag.fish_id, "yes" if tag.is_predator else "no", tag.cluster, tag.runs, *map(tag.metrics.get, names)]
        for tag in analysis.tags
    )
    return csv_lines(["fish_id", "is_predator", "cluster", "runs", *names], rows)
