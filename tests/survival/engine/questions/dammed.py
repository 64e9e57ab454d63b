"""A simulated river with a head pond and two dams, its truth, and ways to look into a fit of it."""

import io
from collections import Counter
from dataclasses import replace

import numpy as np
import xarray

from apps.survival.engine.derived.questions.asking import answer
from apps.survival.engine.derived.questions.parsing import read_question
from apps.survival.engine.derived.questions.stored import stored_source
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.design.building import build_model
from apps.survival.engine.design.data import Animal, FitData
from apps.survival.engine.fitting import fit
from apps.tracks.rules.records import EventRecord, ReachRecord

PLACES = "RABCDEF"
KM = (10, 4, 2, 20, 3, 5)
TYPES = ("free_flowing", "head_pond", "dam", "free_flowing", "dam", "free_flowing")
PER_KM = {"free_flowing": 0.995, "head_pond": 0.98, "dam": 0.92}
SHUT_PER_KM, WILD_AT_SECOND_DAM = 0.98, 0.8  # at the first dam from 2012; and a factor
YEARS = (2010, 2011, 2012, 2013)
SHUTDOWN = EventRecord("shutdown", 2012)
QUICK = {"chains": 2, "draws": 200, "detection": "~ line"}


def true_survival(reach, year, origin):
    per_km = SHUT_PER_KM if reach == 2 and year >= 2012 else PER_KM[TYPES[reach]]
    return per_km ** KM[reach] * (WILD_AT_SECOND_DAM if (reach, origin) == (4, "wild") else 1)


def dammed(groups=None):
    """`groups` is the number of fish by site, year and origin."""
    groups = groups or {("R", year, origin): 400 for year in YEARS for origin in ("hatchery", "wild")}
    random, animals = np.random.default_rng(7), []
    for (site, year, origin), count in groups.items():
        first = PLACES.index(site)
        chances = [true_survival(reach, year, origin) if reach >= first else 1 for reach in range(6)]
        heard = np.cumprod(random.random((count, 6)) < chances, axis=1) * (random.random((count, 6)) < 0.9)
        heard[:, :first] = 0
        for history, freq in Counter("".join(map(str, row)) for row in heard).items():
            covariates = {"year": str(year), "origin": origin}
            animals.append(Animal(f"{site}{year}{origin}{history}", site, history, covariates, freq))
    reaches = [
        ReachRecord(start, end, km, "", {"reach_type": kind}, (SHUTDOWN,) * (start == "B"))
        for start, end, km, kind in zip(PLACES, PLACES[1:], KM, TYPES, strict=False)
    ]
    return FitData(tuple(PLACES[1:]), tuple(reaches), tuple(animals))


def changed(data, start, end=None, **fields):
    if "reach_type" in fields:
        kind = fields.pop("reach_type")
        fields["covariates"] = {"reach_type": kind} if kind else {}
    return replace(
        data,
        reaches=tuple(
            replace(r, **fields) if r.start == start and end in (None, r.end) else r for r in data.reaches
        ),
    )


def silent(data, line, year=None):
    at = data.lines.index(line)
    animals = [
        replace(each, history=f"{each.history[:at]}.{each.history[at + 1 :]}")
        if year in (None, each.covariates["year"])
        else each
        for each in data.animals
    ]
    return replace(data, animals=tuple(animals))


class Fitted:
    def __init__(self, folder, data, spec):
        self.data, path = data, folder / "posterior.nc"
        self.result, self.bytes = fit(data, QUICK | spec, path).result, path.read_bytes()
        self.posterior = xarray.load_dataset(path, group="posterior", engine="h5netcdf")

    def draws(self, label, quantity="survival"):
        return self.posterior[quantity].sel({f"{quantity}_row": label}).values.ravel().astype(float)

    def ask(self, ask, data=None, **keys):
        """`data` may describe the reaches otherwise than they were fitted."""
        survey = Survey(build_model(data or self.data, self.result["spec"], as_fitted=True))
        with stored_source(survey, self.result, io.BytesIO(self.bytes)) as source:
            return answer(read_question({"ask": ask, **keys}, "question", survey), source)


def row(found, measure, by=None, **keys):
    wanted = {"measure": measure, "by": by or {}, **{key.rstrip("_"): value for key, value in keys.items()}}
    (only,) = (each for each in found["rows"] if wanted.items() <= each.items())
    return only


def assert_summarises(found, draws):
    expected = [np.median(draws), draws.std(ddof=1), *np.quantile(draws, [0.025, 0.975])]
    assert np.allclose([found[key] for key in ("estimate", "se", "lower", "upper")], expected, 0, 2e-6)
    assert np.allclose(found["outline"], np.quantile(draws, (np.arange(80) + 0.5) / 80), 0, 2e-6)


def assert_covers(found, truth):
    assert abs(found["estimate"] - truth) < 3 * found["se"]


def said(found, *words):
    return any(all(each in note for each in words) for note in found["notes"])
