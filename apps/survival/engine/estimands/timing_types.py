"""The keys of a result's `timing`, and of the drawings that go with it. See result_types.py."""

from typing import NotRequired, TypedDict


class Losses(TypedDict):
    """By cause. A passage that two would hide counts under that which was final first."""

    gaps: float  # the line was out, or some of its receivers were
    tags: float  # the tag had died, or was past its rated life
    season_end: float  # the line was lifted, or its download is still to come


class Expected(TypedDict):
    """Local dates, as 2021-05-03, by which shares of the passages still to come are expected."""

    half: str
    nine_tenths: str


class LineTiming(TypedDict):
    """Shares of one cohort's passages at one line."""

    line: str
    by: dict[str, str]  # the river, year and species, where the study has several
    lost: Losses
    heard: float  # the line could have heard it: 1 less the losses
    to_come: float  # after the latest download, at a line that awaits another
    expected: NotRequired[Expected]


class Plain(TypedDict):
    """An estimate with `"timing": false`. Its numbers are None if that fit withholds it."""

    estimate: float | None
    lower: float | None
    upper: float | None


class Correction(TypedDict):
    id: int  # of the corrected estimate, in `estimates`
    plain: Plain
    causes: NotRequired[Losses]  # of a cohort's survival: parts that add up to corrected less plain


class TagCurveRow(TypedDict):
    curve: str  # as the specification's `tag_life` names it
    parameters: dict[str, float]
    aic: float | None  # None for Kaplan-Meier
    delta: float | None
    used: bool


class TagLife(TypedDict):
    """The curves of one set of test tags, the best first."""

    by: dict[str, str]  # the tag model and lot, where the tests tell them apart
    tags: int
    failures: int
    fish: int  # those whose tags it stands for
    median_days: float | None
    curves: list[TagCurveRow]


class Timing(TypedDict):
    used: bool  # passage times are in the likelihood
    reason: NotRequired[str]  # for people: why they are not
    lines: list[LineTiming]
    corrections: list[Correction]  # empty unless `used`
    tag_life: list[TagLife]
    censored_fish: int  # with no test, censored at their tags' rated life


class Arrivals(TypedDict):
    """One cohort's arrivals at one line. Times are days since 1970 began, in UTC."""

    line: str
    by: dict[str, str]
    edges: list[float]  # of the bins
    heard: list[int]  # fish first heard in each bin
    passing: list[float]  # those that the fitted model has passing, heard or not
    expected: list[float]  # and those of them that it has heard
    gaps: list[tuple[float, float, float]]  # from, to, and the share of the line's receivers that listened
    zone: str


class TagLifeDrawing(TypedDict):
    """A tag-life curve, its test, and the ages of the tags that fish carried past each line."""

    by: dict[str, str]
    curve: str
    days: list[float]
    working: list[float]  # the share of tags, at each of `days`
    lower: list[float]
    upper: list[float]
    test: list[tuple[float, float]]  # the Kaplan-Meier steps: age, and share working after it
    ages: dict[str, list[float]]  # by line: evenly spaced quantiles of the tag's age at first detection
