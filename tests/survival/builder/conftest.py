"""Simulated histories, with no database."""

from random import Random

import pytest

from apps.survival.builder.forms import FitForm
from apps.survival.builder.offer import offer_of
from apps.survival.engine.design.data import Animal, FitData
from apps.tracks.rules.records import EventRecord, ReachRecord

LENGTH, AWKWARD, MARKUP = "fork_length_mm", "2nd weight (g) + fat", '=<b>"tank"</b>'
REACHES = (
    ReachRecord("Trap", "Fork", 8, covariates={"reach_type": "free_flowing"}),
    ReachRecord("Fork", "East", 2, covariates={"reach_type": "free_flowing"}),
    ReachRecord("Fork", "West", 3, covariates={"reach_type": "free_flowing"}),
    ReachRecord("East", "Join", 4, covariates={"reach_type": "dam"}, events=(EventRecord("removal", 2022),)),
    ReachRecord("West", "Join", 5, covariates={"reach_type": "free_flowing"}),
    ReachRecord("Join", "Bay", 6, covariates={"reach_type": "dam"}),
    ReachRecord("Bay", "Sea", 9, covariates={"reach_type": "free_flowing"}),
)
LINES = ("Fork", "East", "West", "Join", "Bay", "Sea")


@pytest.fixture(scope="package")
def forked():
    random, animals = Random(3), []
    for number in range(500):
        covariates = {
            "year": f"{2021 + number % 2}",
            "river": random.choice(["North", "South"]),
            "origin": random.choice(["wild", "hatchery"]),
            "gill": float(random.random() < 0.5),
            LENGTH: round(random.gauss(150, 12)),
            AWKWARD: round(random.gauss(30, 4), 1),
            MARKUP: random.choice("abc"),
        } | ({"mass_g": random.gauss(30, 3)} if number >= 7 else {})
        heard = set()
        for line in ("Fork", random.choice(["East", "West"]), "Join", "Bay", "Sea"):
            if random.random() > 0.8 + (covariates[LENGTH] - 150) / 300:
                break
            heard |= {line} if random.random() < 0.7 else set()
        history = "".join("01"[line in heard] for line in LINES)
        animals.append(Animal(f"F{number}", "Trap", history, covariates))
    return FitData(LINES, REACHES, tuple(animals), references={"Fork": "East"})


def form_for(data, values=None):
    offer = offer_of(data, [])
    return FitForm(offer.lines, offer, values)


def spec_of(data, values):
    form = form_for(data, values)
    assert form.is_valid(), form.errors
    return form.specification()


def fixed(row, *place, value, year=""):
    key = "[" + ", ".join(f'"{part}"' for part in place) + "]"
    return {f"fixed_{row}_place": key, f"fixed_{row}_value": value, f"fixed_{row}_year": year}
