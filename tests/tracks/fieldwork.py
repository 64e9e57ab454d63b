"""Small made-up fieldwork for the rules. Times are days after 1 May 2014."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

from apps.tracks.rules.fieldwork import DeploymentRecord, Fieldwork, FishRecord, Hearing
from apps.tracks.rules.histories.capture import capture_histories
from apps.tracks.rules.records import ReachRecord


def day(number):
    return None if number is None else datetime(2014, 5, 1, tzinfo=UTC) + timedelta(days=number)


def fish(fish_id="f1", site="Top", released=0, life=100, river="Bush", **more):
    more.setdefault("covariates", {"river": river})
    return FishRecord(fish_id, river, site, day(released), day(released).year, life, **more)


def deployed(line, start=-10, end=200, download=150, receiver=None, **more):
    receiver = receiver or f"r{line}"
    return DeploymentRecord(
        receiver, f"{line} station", line, day(start), day(end), latest_download=day(download), **more
    )


def reaches(*ways):
    return [ReachRecord(*pair) for way in ways for pair in pairwise(way.split())]


def histories(released=None, heard=None, network=None, deployments=(), lines=(), **more):
    """By default Top, A, B, C. A line for which no deployment is given listens all season."""
    network = reaches("Top A B C") if network is None else network
    lines = [*dict.fromkeys([*lines, *(reach.end for reach in network)])]
    given = {each.line for each in deployments}
    return capture_histories(
        Fieldwork(
            lines=lines,
            reaches=network,
            fish=[fish()] if released is None else released,
            deployments=[*deployments, *(deployed(line) for line in lines if line not in given)],
            hearings={
                fish_id: {line: Hearing(day(when), day(when + 0.01)) for line, when in days.items()}
                for fish_id, days in (heard or {}).items()
            },
            **more,
        )
    )


def warning(result, words):
    (found,) = [each for each in result.warnings if words in each]
    return found
