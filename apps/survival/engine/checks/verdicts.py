"""The row that every test of fit gives, and what its numbers mean in plain words."""

from typing import Any

Row = dict[str, Any]

TITLES = {
    "release": "RELEASE's tests",
    "fletcher": "Fletcher's c-hat",
    "bootstrap": "the parametric bootstrap",
    "median": "median c-hat",
}
NUMBERS = ("c_hat", "se", "p_value", "statistic", "df")
SLIGHT, SEVERE = 1.2, 3.0
SIGNIFICANT = 0.05


def verdict(
    name: str, sentences: list[str], components: list[Row] | None = None, caution: str = "", **numbers: Any
) -> Row:
    """A `caution` says why this c-hat is not to be trusted."""
    meaning = " ".join(each for each in (*sentences, caution) if each)
    return {
        "name": name,
        **dict.fromkeys(NUMBERS),
        **numbers,
        "meaning": meaning,
        "caution": caution or None,
        "components": components or [],
    }


def no_verdict(name: str, reason: str) -> Row:
    return verdict(name, [reason], reason=reason)


def about_c_hat(c_hat: float) -> str:
    if c_hat <= 1:
        return "The histories vary no more than they would among independent fish."
    if c_hat <= SLIGHT:
        return "The histories vary about as much as they would among independent fish."
    return (
        f"The histories vary {c_hat:.2f} times as much as they would among independent fish, so "
        f"uncorrected standard errors should be {c_hat**0.5:.2f} times as large."
    )


def about_p_value(p_value: float) -> str:
    shown = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    if p_value < SIGNIFICANT:
        return f"The misfit is more than chance explains ({shown})."
    return f"Chance can explain the misfit ({shown})."
