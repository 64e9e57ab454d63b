from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.building import build_model
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.formula import parse_formula
from tests.survival.engine.made_up import chain, cohort, logits_of_steps

A, B = np.array(list("pqpqpq" * 3)), np.array(list("uuvvww" * 3))
X, Z = np.arange(18) ** 1.5 + 1, np.arange(18) * 7 % 5 + 1.0
STUDY = chain(*(cohort(["1"], a=a, b=b, x=x, z=z) for a, b, x, z in zip(A, B, X, Z, strict=True)))
COLUMNS = {"1": np.ones(18), "x": X, "z": Z}
COLUMNS |= {f"a{level}": level == A for level in "pq"} | {f"b{level}": level == B for level in "uvw"}


def design(formula):
    model = build_model(STUDY, {"survival": formula, "detection": {"fixed": 0.5}})
    return logits_of_steps(model, "survival")


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("~ a", "1 aq"),
        ("~ 0 + a", "ap aq"),
        ("~ a - 1", "ap aq"),
        ("~ 0 + a + 1", "1 aq"),
        ("~ a + b", "1 aq bv bw"),
        ("~ 0 + a + b", "ap aq bv bw"),
        ("~ a * b", "1 aq bv bw aq:bv aq:bw"),
        ("~ 0 + a * b", "ap aq bv bw aq:bv aq:bw"),
        ("~ a:b", "1 ap:bu aq:bu ap:bv aq:bv ap:bw aq:bw"),
        ("~ a + a:b", "1 aq ap:bv aq:bv ap:bw aq:bw"),
        ("~ x + a:x", "1 x x:aq"),
        ("~ a:x", "1 ap:x aq:x"),
        ("~ 0 + x + a", "x ap aq"),
        ("~ 0 + x:a + b", "bu bv bw x:ap x:aq"),
        ("~ 0 + a + a:x", "ap aq ap:x aq:x"),
        ("~ (a + b) * x", "1 aq bv bw x aq:x bv:x bw:x"),
        ("~ a * b - a:b", "1 aq bv bw"),
        ("~ x * z", "1 x z x:z"),
        ("~ a:x + b:x", "1 ap:x aq:x x:bv x:bw"),
        ("~ a:b:x + a:x", "1 ap:x aq:x ap:bv:x aq:bv:x ap:bw:x aq:bw:x"),
        ("~ 0 + x + a:b", "x ap:bu aq:bu ap:bv aq:bv ap:bw aq:bw"),
    ],
)
def test_columns_are_those_of_model_matrix_in_r(formula, columns):
    expected = [np.prod([COLUMNS[each] for each in name.split(":")], axis=0) for name in columns.split()]
    assert sorted(design(formula).T.tolist()) == sorted(each.astype(float).tolist() for each in expected)


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        ("I(x + z * 2)", X + Z * 2),
        ("I(-x^2)", -(X**2)),
        ("I(2^z^0.5)", 2 ** (Z**0.5)),
        ("I(x - z - 1)", X - Z - 1),
        ("I(x / z / 2)", X / Z / 2),
        ("I(x ** -1)", 1 / X),
        ("I(z >= 3)", Z >= 3),
        ('I(b != "v")', B != "v"),
        ("log(x + 1)", np.log(X + 1)),
        ("center(log(x))", np.log(X) - np.log(X).mean()),
        ("scale(x)", (X - X.mean()) / X.std(ddof=1)),
        ("C(a, sum)", np.where(A == "p", 1, -1)),
    ],
)
def test_arithmetic_is_that_of_r(factor, expected):
    assert design(f"~ {factor}")[:, 1] == pytest.approx(expected.astype(float))


@pytest.mark.parametrize(
    "attempt",
    ["I(open({!r}, 'w'))", "I(__import__('os').mkdir({!r}))", "open({!r}, 'w')", "`open({!r}, 'w')`"],
)
def test_nothing_is_evaluated(attempt, tmp_path):
    with pytest.raises(SpecError):
        design("~ " + attempt.format(str(tmp_path / "made")))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "message", "under"),
    [
        ("~ a + raech", 'Did you mean "reach"', "raech"),
        ("~ scael(x)", 'Did you mean "scale"', "scael"),
        ("phi ~ a", 'nothing goes before "~"', "~ a"),
        ("~ 1 | a", "needs brackets", "| a"),
        ("~ (x | a)", "one random effect to each bracket", "x | a"),
        ("~ (1 | gr(a, by = b))", "within one level of b", "b))"),
        ("~ a + line", '"line" is for detection', "line"),
        ("~ log(z - 1)", "log of zero", "log"),
        ('~ I(a == "P")', 'Did you mean "p"', '"P"'),
        ("~ a + (x - 1)", "outside brackets", "1)"),
        ("~ (x + 0)", "outside brackets", "0)"),
    ],
)
def test_a_mistake_is_pointed_at(formula, message, under):
    with pytest.raises(SpecError) as refusal:
        design(formula)
    problem, text, caret = str(refusal.value).splitlines()
    assert problem.startswith("survival: ")
    assert message in problem
    assert text[caret.index("^") :].startswith(under)


def test_deeply_nested_random_effects_are_read_once():
    text = "(1 - " * 19 + "(1 | a)" + " | a)" * 19
    assert [str(term) for term in parse_formula(text, "survival").terms] == ["intercept", "(1 | a)"]


PIECES = [*"~+-*:/^()|,01", "==", "<", "a", "x", "I(", "C(", "gr(", "by =", "'p'", "`", "2.5", " "]


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_any_text_gives_a_formula_or_a_refusal(text):
    with suppress(SpecError):
        assert parse_formula(text, "survival").terms


NAMES = st.sampled_from(["a", "b", "x", "z", "reach", "km", "since_release"])
ARITHMETIC = st.recursive(
    NAMES | st.sampled_from(["0", "1", "1e300", "0.12345678901234567", "'p'"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/^<", "=="]), inner)
        | st.builds("{}({})".format, st.sampled_from(["I", "C", "log", "scale", "center", "-"]), inner)
    ),
    max_leaves=3,
)
FACTORS = NAMES | st.builds("{}({})".format, st.sampled_from(["I", "C", "scale"]), ARITHMETIC)
SHAPES = ["{}", "{}:{}", "{} * {}", "(1 | {})", "(0 + {} | {})", "(1 | gr({0}:{1}, by = {0}))"]
TERMS = st.builds(str.format, st.sampled_from(SHAPES), FACTORS, FACTORS)


@settings(max_examples=150)
@given(st.sampled_from(["0", "1"]), st.lists(TERMS, min_size=1, max_size=2))
@pytest.mark.filterwarnings("error")
def test_any_formula_gives_a_plan_that_can_be_written_out_or_a_refusal(intercept, terms):
    try:
        model = plan_fit(STUDY, {"survival": " + ".join([intercept, *terms])}).model
    except SpecError:
        return
    assert np.isfinite(model.fixed_parameters[0].matrix).all()
    assert written_spec(build_model(STUDY, written_spec(model))) == written_spec(model)
