import pytest

from apps.survival.engine.design.building import build_model
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort

MEAN = {"survival": "~ reach + origin + length", "missing": "mean"}
KIND = {"year": "2020", "river": "Tay", "species": "salmon", "release_group": "May", "origin": "wild"}


def study(histories=("111",) * 5, site="R", **otherwise):
    """The last fish have no length."""
    measured = (cohort(**KIND, length=length) for length in (130.0, 150.0))
    return chain(*measured, cohort(histories, site, **KIND | otherwise))


@pytest.mark.parametrize("name", KIND)
def test_no_mean_is_given_to_a_whole_kind_of_fish(name):
    data = study(**{name: "2021"})
    with pytest.raises(Refusal, match=rf'every fish of {name.replace("_", " ")} 2021\. .* "drop"'):
        build_model(data, MEAN)
    with pytest.raises(Refusal, match=r"to leave those fish out\.$"):
        build_model(data, MEAN | {"missing": "refuse"})
    assert build_model(data, MEAN, as_fitted=True).data.freq.sum() == 87


def test_nor_to_a_whole_release_site_or_one_rivers_year():
    with pytest.raises(Refusal, match="release site A"):
        build_model(study(["011"], "A"), MEAN)
    others = cohort(**KIND | {"year": "2021"}, length=140.0), cohort(**KIND | {"river": "Dee"}, length=140.0)
    with pytest.raises(Refusal, match="river Dee, year 2021"):
        build_model(chain(study(river="Dee", year="2021").animals, *others), MEAN)


@pytest.mark.parametrize("data", [study(), study(["111"], release_group="Its own")])
def test_scattered_fish_are_given_the_mean(data):
    assert "They were given the mean" in build_model(data, MEAN).warnings()[0]
