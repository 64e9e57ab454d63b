"""A result as the command prints it."""

import textwrap

from tabulate import tabulate

from apps.survival.results import ml_tables as ml
from apps.survival.results.inclusion import HOW_TO_READ, inclusion_table
from apps.survival.results.questions.terminal import question_lines
from apps.survival.results.tables import Row, by_quantity, shown

WIDTH = 100


def readable(result: Row) -> str:
    return "\n\n".join(_by_likelihood(result) if result["method"] == "ml" else _by_sampling(result))


def _section(title: str, rows: list[Row], first: str, middle: dict[str, str]) -> str:
    columns = {first: "", "group": "", **middle, "interval": "95% interval", "note": ""}
    kept = {key: header for key, header in columns.items() if any(row[key] for row in rows)}
    cells = [[row[key] for key in kept] for row in rows]
    return f"{title}\n{tabulate(cells, list(kept.values()), tablefmt='plain', disable_numparse=True)}"


def _fish(result: Row) -> str:
    at = ", ".join(
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in result["spec"].get("at", {}).items()
    )
    verdict = "Converged" if result["diagnostics"]["converged"] else "NOT CONVERGED"
    return f"{result['fit']['fish']:,} fish{f', at {at}' if at else ''}. {verdict}"


def _by_sampling(result: Row) -> list[str]:
    middle, checks = {"median": "median"}, result["diagnostics"]
    sections = [_section(title, rows, "place", middle) for title, rows in by_quantity(result).items()]
    slopes = [row for row in result["coefficients"] if row["term"] not in ("reach", "line", "reach:river")]
    for component in ("survival", "detection", "route"):
        if rows := [
            shown(row) | {"term": "sd " * (row["kind"] == "sd") + row["term"]}
            for row in slopes
            if row["on"] == component
        ]:
            sections.append(_section(f"Coefficients of {component} (logit scale)", rows, "term", middle))
    if inclusion := _table("Inclusion probabilities", inclusion_table(result)):
        sections.append(f"{inclusion}\n{textwrap.fill(HOW_TO_READ, WIDTH)}")
    if answers := question_lines(result):
        sections.append("\n".join(answers))
    verdict = (
        f"{_fish(result)}: largest R-hat {checks['max_rhat']}, "
        f"smallest bulk ESS {checks['min_ess_bulk']}, {checks['divergences']} divergences."
    )
    return [*sections, verdict]


def _by_likelihood(result: Row) -> list[str]:
    middle, checks = {"median": "estimate", "error": "SE"}, result["diagnostics"]
    is_set = len(result.get("models") or ()) > 1
    averaged, best = ", averaged over the models" * is_set, " of the best model" * is_set
    sections = [
        _section(name + averaged, rows, "place", middle) for name, rows in by_quantity(result).items()
    ]
    sections += [
        _section(f"{name}, by the bootstrap", rows, "place", middle)
        for name, rows in ml.rate_tables(result).items()
    ]
    sections.append(_table("Differences between routes, by the bootstrap", ml.differences_table(result)))
    sections.append("\n".join(ml.rate_notes(result)))
    sections.append(_table(f"Coefficients{best} (logit scale)", ml.coefficients_table(result)))
    if result.get("models"):
        sections.append(
            _table(f"Models, best first by {ml.criterion(result)}", ml.models_table(result, result["models"]))
        )
        sections.append(_table("Summed weights", ml.term_weights_table(result)))
    if pooling := result.get("pooling"):
        sections.append(f"Pooling from {pooling['line']}\n{textwrap.fill(pooling['meaning'], WIDTH)}")
    if goodness := result.get("goodness_of_fit"):
        lines = [f"Goodness of fit of {goodness['model']}" if is_set else "Goodness of fit"]
        for test in ml.goodness_tests(result):
            lines.append(": ".join(filter(None, [test["title"], test["numbers"]])))
            lines += textwrap.wrap(test["meaning"], WIDTH, initial_indent="  ", subsequent_indent="  ")
        sections.append("\n".join([*lines, *textwrap.wrap(goodness["meaning"], WIDTH)]))
    numbers = ml.fit_numbers(result)
    sections.append(
        f"Fit{best}\n{tabulate([numbers.values()], list(numbers), 'plain', disable_numparse=True)}"
    )
    sections.append(f"{_fish(result)}: {checks['starts_agreeing']} of {checks['starts']} starts agree.")
    return list(filter(None, sections))


def _table(title: str, table: ml.Table) -> str:
    if not table.rows:
        return ""
    sides = ["right" if is_number else "left" for is_number in table.numbers]
    return f"{title}\n{tabulate(table.rows, table.header, 'plain', disable_numparse=True, colalign=sides)}"
