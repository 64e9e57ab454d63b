"""What only a maximum-likelihood result has, as tables in words, for the page and the command alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from apps.survival.results.tables import Row, by_quantity, describe, shown
from smoltweb.common.spreadsheets import csv_lines

TESTS = {
    "release": "RELEASE's tests 2 and 3",
    "fletcher": "Fletcher's c-hat",
    "bootstrap": "Parametric bootstrap",
    "median": "Median c-hat",
}
MODEL_COLUMNS = ("name", "neg2lnl", "parameters", "deviance", "aicc", "qaicc", "delta", "weight", "same_as")
HEADERS = {"p_value": "p", "c_hat": "c-hat", "statistic": "Chi-square", "df": "df", "by": "Group"}


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    numbers: list[bool]  # by column

    @property
    def head(self) -> list[tuple[str, bool]]:
        return list(zip(self.header, self.numbers, strict=True))

    @property
    def body(self) -> list[list[tuple[str, bool]]]:
        return [list(zip(row, self.numbers, strict=True)) for row in self.rows]


def table(rows: list[Row], columns: dict[str, tuple[str, str]]) -> Table:
    """`columns` gives each key's header and number format. A column with nothing in it is left out."""
    kept = {key: each for key, each in columns.items() if any(_cell(row.get(key), "") for row in rows)}
    return Table(
        [header for header, _ in kept.values()],
        [[_cell(row.get(key), style) for key, (_, style) in kept.items()] for row in rows],
        [bool(style) for _, style in kept.values()],
    )


def _cell(value: Any, style: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format(value, style)
    if isinstance(value, dict):
        return ", ".join(f"{name} {level}" for name, level in value.items())
    return "" if value is None else str(value)


def criterion(result: Row) -> str:
    return "QAICc" if result["fit"]["c_hat"] > 1 else "AICc"


def fit_numbers(result: Row) -> dict[str, str]:
    """Of the model, or of a set's best."""
    fit = result["fit"]
    numbers = {
        "-2lnL": _cell(fit["neg2lnl"], ".2f"),
        "Parameters (K)": _cell(fit["parameters"], "d"),
        "AICc": _cell(fit["aicc"], ".2f"),
        "QAICc": _cell(fit["qaicc"], ".2f"),
        "BIC": _cell(fit["bic"], ".2f"),
        "Deviance": _cell(fit["deviance"], ".2f"),
        "Deviance df": _cell(fit["deviance_df"], "g"),
        "c-hat used": _cell(fit["c_hat"], ".3g"),
    }
    return {name: value for name, value in numbers.items() if value}


def models_table(result: Row, models: list[Row]) -> Table:
    name = criterion(result)
    rows = [each | {"note": _model_note(each)} for each in models]
    columns = {
        "name": ("Model", ""),
        "weight": ("Weight", ".3f"),
        "delta": (f"Δ{name}", ".2f"),
        name.lower(): (name, ".2f"),
        "parameters": ("K", "d"),
        "neg2lnl": ("-2lnL", ".2f"),
        "deviance": ("Deviance", ".2f"),
        "note": ("Note", ""),
    }
    return table(rows, columns)


def _model_note(model: Row) -> str:
    if not model["converged"]:
        return "not converged"
    if model["same_as"]:
        return f"the same as {model['same_as']}"
    return "too many parameters" if model["weight"] is None else ""


def term_weights_table(result: Row) -> Table:
    columns = {
        "term": ("Term", ""),
        "weight": ("Weight", ".3f"),
        "on": ("On", ""),
        "models": ("Models with it", "d"),
    }
    return table(result.get("term_weights") or [], columns)


def goodness_tests(result: Row) -> list[Row]:
    """Each test with its title, its numbers in a line, and its components in a table."""
    return [
        {
            "title": TESTS[test["name"]],
            "numbers": _test_numbers(test),
            "meaning": test["meaning"],
            "components": _components(test["components"]),
            "tables": _components([each for part in test["components"] for each in part.get("tables", ())]),
        }
        for test in (result.get("goodness_of_fit") or {}).get("tests", ())
    ]


def _test_numbers(test: Row) -> str:
    parts = []
    if test.get("c_hat") is not None:
        parts.append(f"c-hat {test['c_hat']:.2f}" + (f" (SE {test['se']:.2f})" if test.get("se") else ""))
    if test["name"] == "release" and test.get("df"):
        parts.append(f"chi-square {test['statistic']:.2f} on {test['df']:g} df")
    if (chance := test.get("p_value")) is not None:
        parts.append("p < 0.001" if 0 < chance < 0.001 else f"p = {chance:.3f}")
    return ", ".join(parts)


def _components(rows: list[Row]) -> Table:
    """Each kind of test has columns of its own."""
    columns = {}
    for key in dict.fromkeys(key for row in rows for key in row):
        kinds = {type(row.get(key)) for row in rows}
        if list not in kinds:
            style = ".3f" if float in kinds else "d" if int in kinds else ""
            columns[key] = (HEADERS.get(key, key.replace("_", " ").capitalize()), style)
    return table(rows, columns)


def rate_tables(result: Row) -> dict[str, list[Row]]:
    return by_quantity({"estimates": result.get("rates") or []})


def rate_notes(result: Row) -> list[str]:
    """What is said of every rate is said once."""
    rates = [row for row in result.get("rates") or () if row.get("note")]
    common = min((row["note"] for row in rates), key=len, default="")
    if not all(row["note"].startswith(common) for row in rates):
        common = ""
    own = {describe(row): row["note"].removeprefix(common).strip() for row in rates}
    return [common] * bool(common) + [f"{name}. {note}" for name, note in own.items() if note]


def differences_table(result: Row) -> Table:
    rows = [
        shown(row | {"line": ""}) | {"pair": f"{row['of']}, less {row['minus']}", "caution": row.get("note")}
        for row in result.get("route_differences") or ()
    ]
    columns = {
        "pair": ("Survival", ""),
        "group": ("For", ""),
        "median": ("Difference", "s"),
        "error": ("SE", "s"),
        "interval": ("95% interval", "s"),
        "note": ("Note", ""),
        "caution": ("Caution", ""),
    }
    return table(rows, columns)


def coefficients_table(result: Row) -> Table:
    columns = {
        "on": ("On", ""),
        "term": ("Term", ""),
        "group": ("For", ""),
        "median": ("Estimate", "s"),
        "se": ("SE", ".3g"),
        "interval": ("95% interval", "s"),
        "note": ("Note", ""),
    }
    return table([shown(row) for row in result["coefficients"]], columns)


def models_csv(result: Row) -> Iterator[str]:
    """A single model is a set of one."""
    alone = {**result["fit"], "name": "", "delta": 0, "weight": 1, **result["diagnostics"]}
    c_hat = result["fit"]["c_hat"]
    rows = (
        [*map(each.get, MODEL_COLUMNS), c_hat, str(each["converged"]).lower()]
        for each in result.get("models") or [alone]
    )
    return csv_lines([*MODEL_COLUMNS, "c_hat", "converged"], rows)
