"""The keys of a fit's result and of its drawings, with their meanings and units.

A result is stored as JSON and never changes, so a key that an earlier release did not write is NotRequired.
A type with a key named "from" is written as a call, since that is a word of Python's.
One that is final can be told from an Estimate by the keys that it lacks.
"""

from typing import Any, Literal, NotRequired, TypedDict, final

from apps.survival.engine.estimands.timing_types import Arrivals, TagLifeDrawing, Timing

# A float, or None where the row's `status` says that there is no number. Readers test `estimate` once for
# the whole row, which mypy cannot follow; `Any` stands for None, as typeshed's MaybeNone does.
Number = float | Any

By = dict[str, str]  # the categories on which a row depends, and the level of each: {"year": "2014"}
Outline = list[float]  # 80 evenly spaced quantiles of some draws, from which a violin is drawn
WrittenSpec = dict[str, Any]  # a specification with every default written out; `parse_spec` reads it


class Numbers(TypedDict):
    estimate: Number  # the posterior median, or the maximum-likelihood value
    mean: Number  # of the draws or the resamples; None at a maximum of the likelihood
    se: Number  # the standard error, or the posterior standard deviation
    lower: Number  # of the 95% interval
    upper: Number


class Summary(Numbers):
    """What every row of numbers has."""

    by: By
    status: str  # estimated, fixed, boundary, borrowed or not_estimable
    reason: NotRequired[str]  # for people: why it has that status
    reason_code: NotRequired[str]  # for programs: why a probability is withheld; a quantities.Cause
    provisional: NotRequired[bool]  # it may rise with the next download
    interval: NotRequired[
        str | None
    ]  # by maximum likelihood logit, profile or bootstrap; of a minimum, binomial
    rhat: NotRequired[float | None]
    ess_bulk: NotRequired[float | None]  # effective draws


# A release site or a line, and a line below it. A detection probability has neither.
Stretch = TypedDict("Stretch", {"from": str, "to": str})
MaybeStretch = TypedDict("MaybeStretch", {"from": str, "to": str}, total=False)


class Adjusted(TypedDict):
    """Cumulative survival less the share of tags heard in predators (Gibson et al. 2015, equation 3)."""

    estimate: Number
    lower: Number
    upper: Number
    eaten: int
    fish: int


class Estimate(Summary, MaybeStretch):
    """A probability: of one reach, line, route or stretch, for one kind of fish."""

    id: int  # its place in `estimates`
    quantity: str  # one of quantities.KINDS
    line: NotRequired[str]  # of a detection probability, or of a product with one
    via: NotRequired[str | None]  # the first line of a route; None is over all routes
    predictive: NotRequired[bool]  # it is for a new year
    shared: NotRequired[bool]  # the reaches that leave its fork have one survival
    on_branch: NotRequired[bool]  # it is of the fish that took one branch, not of all those released
    cv: NotRequired[float | None]  # se / mean
    km: NotRequired[float]  # survival per km: the length that it is spread over
    days: NotRequired[float]  # survival per day: the typical travel time
    fish_timed: NotRequired[int]  # the fish that gave that time, or a daily survival's times
    fish_entered: NotRequired[int]  # the fish released at `from`, or known to have reached it
    fish_arrived: NotRequired[int]  # of a cohort: those of them known to have reached `to`
    fish_removed: NotRequired[int]  # those taken out alive above `to`, if any were
    fish_listened_for: NotRequired[int]  # and those for which `to`, or a line below it, was listening
    adjusted: NotRequired[Adjusted]
    weight_left_out: NotRequired[float]  # in a model average: the weight of the models that cannot give it


class Resampled(TypedDict, total=False):
    resamples: int
    resamples_failed: int  # those that gave no estimate
    note: str


class Rate(Estimate, Resampled):
    """An estimate again, by the bootstrap. It has the estimate's `id`."""

    times_failed: NotRequired[int]  # resamples whose travel time was not above zero


class RouteDifference(Summary, Resampled):
    """One survival less another, within each resample."""

    quantity: str
    of: str  # the two, in words
    minus: str
    ids: list[int]  # and in `estimates`


class CoefficientRow(Summary):
    """On the logit scale, in the covariate's own units."""

    term: str
    on: str  # survival, detection or route
    block: int  # among that component's blocks, from 0
    kind: str  # fixed, sd or random_slope
    p_other_sign: NotRequired[float]  # the smaller share of the draws on one side of zero


class OddsRatioRow(Summary):
    """The odds with `variable` at `high`, over those at `low`."""

    variable: str
    low: float
    high: float
    on: str
    places: list[str]  # the reaches or lines that share it
    p_other_sign: NotRequired[float]  # of its logarithm


class Inclusion(TypedDict):
    """The posterior probability that a term is in the model, under a flat prior and a narrow one."""

    on: str
    term: str
    block: int
    status: str
    flat: Number
    flat_mcse: Number  # its Monte Carlo standard error
    narrow: Number
    narrow_mcse: Number
    reason: NotRequired[str]


class Percentiles(TypedDict):
    median: float
    p5: float
    p95: float


class Range(TypedDict):
    lowest: float
    highest: float


class Migration(Stretch):
    """How fast one river's fish crossed a reach, beside the range of its survival over kinds of fish."""

    river: str
    km: float | None
    fish_timed: int
    days: Percentiles | None
    km_per_day: Percentiles | None
    survival: Range | None
    survival_per_day: Range | None


@final
class Count(TypedDict):
    """A posterior predictive check: the fish that a line heard, and how many the model expects."""

    line: str
    by: By
    released: int
    listened_for: int  # those of them for which the line was listening; with none there is no prediction
    heard: int
    predicted: Number  # the median, and the 95% interval
    lower: Number
    upper: Number


class AnswerRow(Summary, MaybeStretch):
    measure: str  # such as actual, without_dams, cost, before, after, change or difference
    label: str
    scale: str  # whole or per_km
    outline: NotRequired[Outline]
    p_positive: NotRequired[float]  # of a difference: the share of its draws above zero
    quantity: NotRequired[str]  # compare
    level: NotRequired[str]
    role: NotRequired[str]  # before_after: reach or control
    years: NotRequired[list[int]]
    reach_type: NotRequired[str]  # by_reach_type
    reach_types: NotRequired[list[str]]
    reaches: NotRequired[list[str]]


class Answer(TypedDict):
    question: dict[str, Any]  # as a specification writes it
    title: str
    sentence: str
    rows: list[AnswerRow]
    notes: list[str]  # the weights, and what was left out


class Scores(TypedDict):
    """Of the model, or of a set's best. A Bayesian fit has only `aicc_n` and `fish`."""

    fish: int
    aicc_n: int  # MARK's effective sample size: the number of releases
    neg2lnl: Number
    parameters: int | None
    aicc: float | None  # None too where the releases are too few
    bic: NotRequired[float]
    deviance: NotRequired[float | None]
    deviance_df: NotRequired[float | None]
    c_hat: NotRequired[float]  # the one used, never below 1
    batch_sd: NotRequired[float | None]  # of release batches' logits, where errors are widened for it
    qaicc: NotRequired[float | None]  # where c-hat is above 1


class Diagnostics(TypedDict):
    converged: bool
    max_rhat: float | None  # these three are None for maximum likelihood
    min_ess_bulk: float | None
    divergences: int | None
    chains: NotRequired[int]
    draws: NotRequired[int]  # of each chain
    gradient: NotRequired[float]  # maximum likelihood: what is left of the slope at the best point
    starts: NotRequired[int]
    starts_agreeing: NotRequired[int]  # those that reached that point


class Check(TypedDict):
    """One that the data cannot make is left out. A failed one's message is also in `warnings`."""

    name: str  # convergence, silent_lines, groups, known_fish, histories or release_tests
    passed: bool
    message: str  # what was found and where; if it failed, what to try


class Loo(TypedDict):
    """Leave-one-out cross-validation by fish (PSIS-LOO)."""

    elpd: float  # the expected log predictive density; higher is better
    se: float
    p_loo: float  # the effective number of parameters
    unreliable_fish: int  # those with a Pareto k over 0.7
    histories: str  # their digest; only fits that share it can be compared


class PointwiseLoo(Loo):
    pointwise: list[float]  # by capture history
    freq: list[float]  # the fish that have each


class ContingencyTable(TypedDict):
    """One table of RELEASE's tests."""

    name: str  # 2.C, 3.SR or 3.Sm
    line: str
    by: By
    table: list[list[int]]  # fish, once pooled
    statistic: float  # chi-square
    df: int
    sparse: bool  # an expected count is still below 2
    p_value: float


class GoodnessComponent(TypedDict, total=False):
    """RELEASE's test 2 or 3; or, for median c-hat, one simulated level of overdispersion."""

    name: str
    statistic: float
    df: int
    p_value: float
    meaning: str
    tables: list[ContingencyTable]
    c: float
    runs: int
    above: int  # the runs whose deviance per df was above the study's


class GoodnessTest(TypedDict):
    name: str  # release, fletcher, bootstrap or median; or residuals, which stands in for them under timing
    c_hat: Number  # None if the test could not be made, and then it has a `reason`
    se: float | None
    p_value: float | None
    statistic: float | None
    df: float | None
    meaning: str
    caution: str | None  # why this c-hat is not to be trusted
    components: list[GoodnessComponent]
    reason: NotRequired[str]


class GoodnessOfFit(TypedDict):
    model: str  # the one tested: of a set, the most general
    groups: list[str]  # the categories by which fish were parted
    tests: list[GoodnessTest]
    meaning: str
    warnings: list[str]


class RankedModel(TypedDict):
    """A model of a set. `delta` and `weight` are by AICc or QAICc, and None if it cannot be ranked."""

    name: str
    survival: NotRequired[str]  # the name of its entry for each component
    detection: NotRequired[str]
    route: NotRequired[str]
    neg2lnl: float
    parameters: int
    aicc: float | None
    qaicc: float | None
    delta: float | None
    weight: float | None
    converged: bool
    same_as: str | None  # the model that it repeats


class FittedModel(RankedModel):
    deviance: float | None
    estimates: list[Estimate]
    coefficients: list[CoefficientRow]
    spec: WrittenSpec


class TermWeight(TypedDict):
    on: str
    term: str
    weight: float  # summed over the models that have it
    models: int


class Pooling(TypedDict):
    """Whether groups may be pooled from a line on."""

    line: str
    group: str
    survival_weight: float | None  # of the models that pool
    detection_weight: float | None
    fair: bool | None  # None if it could not be tested
    meaning: str
    models: list[RankedModel]


class ScreeningSummary(TypedDict):
    """How the histories were screened. The counts are among the fish in them."""

    rule: str
    thresholds: dict[str, float | str]
    eaten: str  # what was done with the histories of eaten fish
    held_visits: int
    rejected_visits: int
    eaten_fish: int
    excluded_fish: int


class Result(TypedDict):
    """What users get of a fit."""

    method: Literal["bayes", "ml"]
    fit: Scores
    diagnostics: Diagnostics
    estimates: list[Estimate]  # of a set: averaged over its models
    coefficients: list[CoefficientRow]  # of a set: its best model's
    odds_ratios: list[OddsRatioRow]
    migration: list[Migration]  # empty for ready-made histories
    warnings: list[str]
    warning_codes: NotRequired[list[str]]  # for programs: one for each warning
    checks: NotRequired[list[Check]]
    spec: WrittenSpec
    versions: dict[str, str]  # of the libraries that made it
    screening: NotRequired[ScreeningSummary | None]  # None for ready-made histories
    timing: NotRequired[Timing]
    # Bayesian
    counts: NotRequired[list[Count]]
    loo: NotRequired[Loo]
    inclusion: NotRequired[list[Inclusion]]
    questions: NotRequired[list[Answer]]
    # Maximum likelihood
    goodness_of_fit: NotRequired[GoodnessOfFit | None]
    rates: NotRequired[list[Rate]]
    route_differences: NotRequired[list[RouteDifference]]
    # A set of models
    models: NotRequired[list[FittedModel]]  # best first
    term_weights: NotRequired[list[TermWeight]]
    pooling: NotRequired[Pooling | None]
    bootstrap_model: NotRequired[str]  # the one that gave `route_differences`


@final
class Curve(MaybeStretch):
    """A probability against a covariate of the fish, with the others held at the specification's `at`."""

    variable: str
    quantity: str
    line: NotRequired[str]
    by: By
    label: str
    x: list[float]  # in the covariate's units
    estimate: list[float]
    lower: list[float]
    upper: list[float]
    model: NotRequired[str]  # in a set: the best model that has the covariate


class LengthBin(TypedDict):
    river: str
    line: str
    mean: float  # length
    fish: int
    heard: int


class HeardByLength(TypedDict):
    variable: str  # fork length, or what stands in for it
    bins: list[LengthBin]


class SketchedReach(Stretch):
    km: float | None
    reach_type: str
    removed: int | None  # the first year without its dam


class Sketch(TypedDict):
    reaches: list[SketchedReach]
    release_sites: list[str]


class ChainTrace(TypedDict):
    """The draws of one of the quantities that mixed worst."""

    name: str
    step: int  # one draw in so many is kept
    chains: list[list[float]]


class Drawings(TypedDict, total=False):
    """What figures need besides the result. Only a Bayesian fit has outlines and traces."""

    estimates: dict[str, Outline]  # by the row's place in the result's list, as text
    priors: dict[str, Outline]
    log_odds_ratios: dict[str, Outline]
    traces: list[ChainTrace]
    curves: list[Curve]
    heard_by_length: HeardByLength | None
    river: Sketch | None  # None for ready-made histories
    arrivals: list[Arrivals]
    tag_life: list[TagLifeDrawing]
