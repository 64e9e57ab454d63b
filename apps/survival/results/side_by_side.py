"""Any two finished fits of a study, with their estimates matched row by row."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from django.core.cache import cache

from apps.survival.engine import Estimate, FitData
from apps.survival.figures.parts.points import sideways
from apps.survival.models import Fit
from apps.survival.provenance.differences import fish_differences, river_differences
from apps.survival.results.comparing import compare_fits, rank_fits, timing_basis
from apps.survival.wording import QUANTITIES, Shown, decimals_of, group_of, key_of, place_of, shown
from smoltweb.drawing.canvas import PALETTE, Figure, Panel, text, with_table

ROW_PX = 34
STYLES = (("A", PALETTE[0], "circle", -0.17), ("B", PALETTE[3], "square", 0.17))
NUMBERS = ("estimate", "lower", "upper", "status")


@dataclass(frozen=True)
class Pair:
    first: Estimate | None
    second: Estimate | None

    @property
    def row(self) -> Estimate:
        return next(row for row in (self.first, self.second) if row)

    @property
    def label(self) -> str:
        return " · ".join(filter(None, [place_of(self.row), group_of(self.row)]))

    @property
    def cells(self) -> list[Shown | None]:
        return [shown(row) if row else None for row in (self.first, self.second)]

    @property
    def gap(self) -> str:
        """The second less the first. It has no interval: fits of the same fish are not independent."""
        first, second = (row["estimate"] if row else None for row in (self.first, self.second))
        decimals = decimals_of(self.row["quantity"])
        return "" if first is None or second is None else f"{second - first:+z.{decimals}f}"


def quantities_in(first: Fit, second: Fit) -> dict[str, str]:
    own = {row["quantity"] for fit in (first, second) for row in fit.result["estimates"]}
    return {name: title for name, title in QUANTITIES.items() if name in own}


def matched(first: Fit, second: Fit, quantity: str) -> list[Pair]:
    """Rows are paired only if of the same place and kind of fish. A place's pairs stay together."""
    ours, theirs = (_keyed(fit, quantity) for fit in (first, second))
    pairs = [Pair(ours.get(key), theirs.get(key)) for key in ours | theirs]
    order = {place: at for at, place in enumerate(dict.fromkeys(place_of(each.row) for each in pairs))}
    return sorted(pairs, key=lambda each: order[place_of(each.row)])


def _keyed(fit: Fit, quantity: str) -> dict[object, Estimate]:
    seen, found = Counter[object](), dict[object, Estimate]()
    for row in (row for row in fit.result["estimates"] if row["quantity"] == quantity):
        seen[key := key_of(row)] += 1  # a run of reaches may have the same ends as a reach
        found[key, seen[key]] = row
    return found


def pairs_figure(pairs: list[Pair], quantity: str, fits: tuple[Fit, Fit], note: str) -> dict[str, Any]:
    labels = [text(each.label, 30) for each in pairs]
    y = {"tickvals": list(range(len(pairs))), "ticktext": labels, "range": [len(pairs) - 0.5, -0.5]}
    x = {"title": {"text": QUANTITIES[quantity]}, "showgrid": True}
    panel, table = Panel(x=x, y=y | {"automargin": True}), []
    for side, (fit, (letter, colour, symbol, shift)) in enumerate(zip(fits, STYLES, strict=True)):
        rows = [(at, row) for at, each in enumerate(pairs) if (row := (each.first, each.second)[side])]
        table += [[str(fit), place_of(row), group_of(row), *map(row.get, NUMBERS)] for _, row in rows]
        if known := [(at + shift, row) for at, row in rows if row["estimate"] is not None]:
            panel.traces.append(sideways(known, colour, text(f"{letter}: {str(fit)[:40]}"), symbol, 8))
    figure = Figure([[panel]], "", panel_height=max(ROW_PX * len(pairs), 100))
    return with_table(figure.as_json(note=note), ["fit", "place", "group", *NUMBERS], table)


def ranking(first: Fit, second: Fit) -> str:
    """Which the data prefer, or why that cannot be said."""
    if not first.histories_digest or first.histories_digest != second.histories_digest:
        return "They were fitted to different histories, so neither AICc nor LOO can rank them."
    if first.is_ml != second.is_ml:
        return "One is Bayesian and one by maximum likelihood, so they have no score in common."
    if timing_basis(first.result) != timing_basis(second.result):
        return "They differ in their use of passage times or tag life, so neither AICc nor LOO can rank them."
    if not (first.converged and second.converged):
        return "They are not ranked, because a fit that did not converge has no reliable score."
    letters = {first.pk: "A", second.pk: "B"}
    if first.is_ml:
        best, other = rank_fits(first, [second])
        if other["delta"] is None:
            return "They are not ranked, because there are too few releases for AICc."
        verdict = "about as good" if other["delta"] < 2 else "the worse"
        return (
            f"By AICc, {letters[best['id']]} has {best['aicc']:.2f} and {letters[other['id']]} has "
            f"{other['aicc']:.2f}, so {letters[other['id']]} is {verdict} (ΔAICc {other['delta']:.2f}). "
            "A set stands by its best model, and c-hat plays no part."
        )
    ahead, after = compare_fits(first, [second])
    behind, error = abs(after["difference"]), after["difference_se"]
    verdict = "about as good" if behind < max(4, 2 * error) else "the worse"
    sentence = (
        f"By PSIS-LOO, {letters[ahead['id']]} has an elpd of {ahead['elpd']:.1f}, and {letters[after['id']]} "
        f"is {behind:.1f} behind (standard error {error:.1f}), so it is {verdict}."
    )
    if swayed := max(ahead["unreliable_fish"], after["unreliable_fish"]):
        sentence += f" The score of {swayed:,} fish is unreliable (Pareto k over 0.7)."
    return sentence


def data_in_words(first: Fit, second: Fit) -> str:
    if first.data_digest == second.data_digest:
        left_out = first.histories_digest != second.histories_digest
        return "They were given the same data" + (", but leave out different fish." if left_out else ".")
    if first.histories_id or second.histories_id:
        return "They were given different data."

    def compare() -> str:
        then, now = (FitData.from_json(fit.data) for fit in (first, second))
        fish, river = fish_differences(then, now), river_differences(then, now)
        kinds = Counter(row["kind"] for row in fish)
        words = {
            "added": "only in B",
            "gone": "only in A",
            "history": "with another history",
            "covariates": "with other covariates",
        }
        said = [f"{kinds[kind]:,} fish {each}" for kind, each in words.items() if kinds[kind]]
        if river:
            said.append("other lines or reaches")
        return f"Their data differ: {', '.join(said) or 'in times, in when lines listened, or in tag life'}."

    # With the study, as a restored fit can claim any digest.
    key = f"data-in-words:{first.study_id}:{first.data_digest}:{second.data_digest}"
    return cache.get_or_set(key, compare, None) or ""
