from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logsumexp

from apps.survival.engine import Animal, FitData, Spell, TagTest, fit
from apps.survival.engine.design.days import rows_on_days, values_on
from apps.survival.engine.likelihood.passage import grid, states, stretches, travel
from apps.survival.engine.likelihood.passage.layout import likelihood_of
from apps.survival.engine.likelihood.passage.mode import first_guess
from apps.survival.engine.likelihood.passage.passages import passages_of, timed_model
from apps.survival.engine.likelihood.possible import possible_model
from apps.survival.engine.ml.optimiser import Surface
from apps.tracks.rules.records import ReachRecord
from tests.survival.engine.passage.random_seasons import DAY_ZERO, leg_by_brute_force, random_season

ML = {"method": "ml"}
WITH_FLOW = ML | {
    "survival": "~ 0 + reach + flow_at_entry + length",
    "detection": "~ 0 + line + flow_at_entry",
}


@pytest.fixture
def few_bins(monkeypatch):
    monkeypatch.setattr(grid, "MOST_BINS", 6)


def joint_of(data):
    return passages_of(possible_model(data, ML)).runs[0].joint


def somewhere(joint, seed):
    guess = first_guess(joint)
    return guess + np.random.default_rng(seed).normal(0, 0.4, len(guess))


@pytest.mark.parametrize("seed", range(8))
def test_the_joint_likelihood_is_a_sum_over_every_pace_path_and_time(few_bins, seed):
    joint = joint_of(random_season(seed, fish=16))
    at, cohort = joint.forward(point := somewhere(joint, seed)), joint.cohort

    given = joint.split(point)

    def chance(component, way, _):
        reach = cohort.reaches[way]
        logit = given.survival[way] + given.drift[0] * joint.lateness[joint.start[leg]]
        own = {"survival": expit(logit), "route": at.route[reach]}
        return own.get(component, at.detection[joint.river.ends[reach]])

    logs = np.log(at.paces)
    for leg, fish in enumerate(cohort.member):
        logs[fish] += np.log([leg_by_brute_force(joint, at, leg, pace, chance) for pace in range(5)])
    tags = cohort.tags.working(given.tags)[1]

    assert at.value == pytest.approx(cohort.data.freq[cohort.fish] @ logsumexp(logs, axis=1) + tags, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_chances_of_all_that_can_follow_a_release_add_up_to_one(monkeypatch, few_bins, seed):
    data = random_season(seed)
    first, bins = replace(data.animals[1], rated_life=None), joint_of(data).cohort.grid
    outcomes = [{}, *({line: days} for line in data.lines for days in bins.middles)]
    animals = tuple(
        replace(first, history="".join("01"[line in each] for line in data.lines), arrivals=each)
        for each in outcomes
    )
    monkeypatch.setattr(grid.Grid, "covering", lambda *_: bins)
    joint = joint_of(replace(data, animals=animals))
    legs = joint.cohort.legs
    at, total = joint.forward(somewhere(joint, seed)), 0
    for leg in np.flatnonzero(legs.is_first):
        chances = at.chances[joint.kind[leg]]
        if legs.end[leg] >= 0:  # that the line listened and the tag worked is no part of a leg's chance
            line = joint.lines[legs.end[leg]]
            on = line.on[np.searchsorted(line.starts, joint.start[leg]), joint.bin[leg]]
            chances = chances * on * at.working[joint.cohort.tags.kind[leg], joint.bin[leg]]
        total += chances

    assert total == pytest.approx(np.ones(5), abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_joint_gradient_is_that_of_its_value(seed):
    joint = joint_of(random_season(seed))
    point = somewhere(joint, seed)
    steps = 1e-5 * np.random.default_rng(seed).normal(size=(6, len(point)))
    changes = [(joint.forward(point + step).value - joint.forward(point - step).value) / 2 for step in steps]

    assert steps @ joint.value_and_gradient(point)[1] == pytest.approx(changes, rel=1e-4, abs=1e-9)


def test_a_second_wave_of_fish_invents_no_survivors_beyond_it():
    """Three in ten hold for up to twelve times as long, and a little later their tags are past their life."""
    random, count = np.random.default_rng(3), 3000
    first = np.where(
        random.random(count) < 0.3, random.uniform(3, 20, count), random.lognormal(0.3, 0.25, count)
    )
    heard = np.cumprod(random.random((count, 2)) < 0.8, axis=1) * (random.random((count, 2)) < 0.9)
    animals = tuple(
        Animal(
            *(str(index), "R", "".join(map(str, own))),
            arrivals={line: first[index] + 0.5 * step for step, line in enumerate("AB") if own[step]},
            release_time=DAY_ZERO,
            rated_life=19.5,
        )
        for index, own in enumerate(heard)
    )
    result = fit(FitData(("A", "B"), (ReachRecord("R", "A"), ReachRecord("A", "B")), animals), ML).result
    row = result["estimates"][0]

    assert result["timing"]["used"]
    assert row["lower"] < 0.8 < row["upper"]
    assert row["estimate"] == pytest.approx(0.8, abs=0.04)


def test_the_bins_give_what_fish_do_in_continuous_time():
    """Reaches of days and of minutes, a flood, a line that is lifted, and tags that die."""
    random, count, lines = np.random.default_rng(1), 400_000, ("A", "B", "C")
    medians, survival, detection = np.array([4, 0.01, 9]), 0.9, 0.6
    spells = {"A": [(-1, 4), (7, 99)], "B": [(-1, 5), (8, 99)], "C": [(-1, 16)]}
    times = np.cumsum(medians * random.lognormal(0, 0.5, (count, 3)), axis=1)
    animals = [
        Animal("lost", "R", "000", release_time=DAY_ZERO),
        *(
            Animal(str(index), "R", "111", arrivals=dict(zip(lines, own, strict=True)), release_time=DAY_ZERO)
            for index, own in enumerate(times[:300])
        ),
    ]
    data = FitData(
        lines,
        tuple(map(ReachRecord, ("R", *lines), lines)),
        tuple(animals),
        listening={
            line: tuple(Spell(*np.add(each, DAY_ZERO)) for each in own) for line, own in spells.items()
        },
        tag_tests=tuple(TagTest(life) for life in 15 * random.weibull(3, 60)),
    )
    joint = joint_of(data)
    point = first_guess(joint)
    given = joint.split(point)
    for own, scale, median in zip(
        given.travel[:-1].reshape(3, -1), joint.cohort.travel.scales, medians, strict=True
    ):
        own[:] = (scale.centre - np.log(median)) / 0.5, *[np.log(scale.spread / 0.5)] * len(travel.KNOTS), -30
    given.survival[:], given.detection[:] = (
        np.log(survival / (1 - survival)),
        np.log(detection / (1 - detection)),
    )

    on = np.column_stack(
        [
            sum((start < own) & (own < end) for start, end in spells[line])
            for line, own in zip(lines, times.T, strict=True)
        ]
    )
    works = random.random((count, 1)) < joint.cohort.lives.curves[0].working(times)
    alive = np.cumprod(random.random((count, 3)) < survival, axis=1)
    never = 1 - (alive * on * works * (random.random((count, 3)) < detection)).any(axis=1).mean()

    assert joint.forward(point).chances[joint.kind[0]] == pytest.approx([never] * 5, abs=0.004)


@pytest.mark.parametrize("seed", range(8))
def test_with_a_state_for_every_bin_the_kernel_is_the_sum_over_paths_and_days(monkeypatch, few_bins, seed):
    monkeypatch.setattr(travel, "MOST_CORRELATION", 1e-12)
    for module, name in ((states, "SMALL_VARIANCE"), (stretches, "SMALL_VARIANCE")):
        monkeypatch.setattr(module, name, 1e-20)
    for name in ("ALIKE", "DAILY_ALIKE"):
        monkeypatch.setattr(stretches, name, 1e-9)
    monkeypatch.setattr("apps.survival.engine.likelihood.passage.walk_tables.LEAST_WEIGHT", 1e-30)
    data = random_season(seed + 100, fish=16)
    model = timed_model(
        data, WITH_FLOW | ({"route": "~ 0 + reach + flow_at_entry"} if data.river.forks else {})
    )
    run, surface = passages_of(model).runs[0], Surface(model)
    cohort, river = run.cohort, data.river

    def by_brute_force(coefficients):
        total = 0
        for leg, fish in enumerate(cohort.legs.fish):
            known = {}

            def chance(component, way, time, fish=fish, known=known):
                reach = cohort.reaches[way]
                if component == "route" and not river.is_route[reach]:
                    return 1
                if (key := (component, reach, int(time))) not in known:
                    own = np.array(
                        river.leaving[data.reaches[reach].start] if component == "route" else [reach]
                    )
                    alike = np.full(len(own), fish)
                    values = {"flow_at_entry": values_on(data, "flow_at_entry", alike, time)}
                    logits = rows_on_days(model, component, alike, own, values)[0] @ coefficients
                    shares = np.exp(logits - logsumexp(logits)) if component == "route" else expit(logits)
                    known[key] = shares[own == reach][0]
                return known[key]

            total += cohort.freq[leg] * np.log(leg_by_brute_force(run.joint, run.at_mode, leg, 0, chance))
        return total

    points = np.random.default_rng(seed).normal(size=(2, surface.basis.shape[1]))
    points[:, points.shape[1] - surface.doubts :] = 0
    found = [surface.value_and_gradient(point)[0] - by_brute_force(surface.basis @ point) for point in points]

    assert found[0] == pytest.approx(found[1], abs=1e-5)  # the chance of the times themselves is a constant


@pytest.mark.parametrize("far", [1, 4])
@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_has_the_gradient_of_its_value_with_the_doubts_too(seed, far):
    data = random_season(seed)
    surface = Surface(timed_model(data, WITH_FLOW))
    assert likelihood_of(surface.model).doubts == surface.doubts > 0
    point, *steps = np.random.default_rng(seed).normal(size=(5, surface.basis.shape[1]))
    point[-surface.doubts :] *= far
    point += (far - 1) * surface.usual_start  # so sure to be heard that the doubts leave a tail no chance

    def value(step):
        return surface.value_and_gradient(point + 1e-6 * step)[0]

    changes = [(value(step) - value(-step)) / 2e-6 for step in steps]
    assert steps @ surface.value_and_gradient(point)[1] == pytest.approx(changes, rel=1e-5, abs=1e-6)
