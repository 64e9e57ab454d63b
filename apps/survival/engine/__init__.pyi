from .bayes.posterior_file import read_draws
from .derived.predation import CAUTION
from .derived.questions.asking import answer
from .derived.questions.parsing import ASKS, NEEDS_DRAWS, offered, read_question
from .derived.questions.stored import stored_source
from .derived.questions.survey import Survey
from .design.data import (
    AS_HEARD,
    CUT,
    HEARD,
    MISSED,
    SILENT,
    Animal,
    FitData,
    Screened,
    as_text,
    digest_of,
    occasion_and_state,
    reach_name,
    state_line,
)
from .design.defaults import SD_SCALE, WEAK_COEFFICIENTS
from .design.model import build_model
from .design.preparation import without_unheard
from .design.steps import Steps
from .design.variables import FISH_CATEGORIES, Column, Variables, shared_reach_name
from .estimands.estimability import Footing
from .estimands.plan import Plan, check_spec, plan_fit
from .estimands.quantities import Quantity
from .estimands.result import provisional_warnings
from .estimands.summaries import chance_of_other_sign, summarise
from .fitting import fit
from .ml.model_sets.candidates import ModelSet
from .ml.model_sets.fit import expand
from .ml.model_sets.presets import SETTINGS
from .spec.errors import SpecError, some_of
from .spec.formula import Formula, Node, Term, parse_formula
from .spec.ml_options import CATEGORIES, PRESETS, PROFILE, MlOptions
from .spec.model_sets import Entry, read_models
from .spec.priors import MAX_SENTINEL_SAMPLE_SIZE, SENTINEL_SAMPLE_SIZE, Prior
from .spec.specification import (
    AVERAGE,
    COMPONENTS,
    DROP,
    ELSEWHERE,
    FIRST_REACH_FIXED,
    KEEP,
    ROUTE,
    Block,
    Spec,
    load_spec,
    parse_blocks,
    parse_spec,
)

__all__ = [
    "ASKS",
    "AS_HEARD",
    "AVERAGE",
    "CATEGORIES",
    "CAUTION",
    "COMPONENTS",
    "CUT",
    "DROP",
    "ELSEWHERE",
    "FIRST_REACH_FIXED",
    "FISH_CATEGORIES",
    "HEARD",
    "KEEP",
    "MAX_SENTINEL_SAMPLE_SIZE",
    "MISSED",
    "NEEDS_DRAWS",
    "PRESETS",
    "PROFILE",
    "ROUTE",
    "SD_SCALE",
    "SENTINEL_SAMPLE_SIZE",
    "SETTINGS",
    "SILENT",
    "WEAK_COEFFICIENTS",
    "Animal",
    "Block",
    "Column",
    "Entry",
    "FitData",
    "Footing",
    "Formula",
    "MlOptions",
    "ModelSet",
    "Node",
    "Plan",
    "Prior",
    "Quantity",
    "Screened",
    "Spec",
    "SpecError",
    "Steps",
    "Survey",
    "Term",
    "Variables",
    "answer",
    "as_text",
    "build_model",
    "chance_of_other_sign",
    "check_spec",
    "digest_of",
    "expand",
    "fit",
    "load_spec",
    "occasion_and_state",
    "offered",
    "parse_blocks",
    "parse_formula",
    "parse_spec",
    "plan_fit",
    "provisional_warnings",
    "reach_name",
    "read_draws",
    "read_models",
    "read_question",
    "shared_reach_name",
    "some_of",
    "state_line",
    "stored_source",
    "summarise",
    "without_unheard",
]
