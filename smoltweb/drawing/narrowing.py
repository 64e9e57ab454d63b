"""The room that a panel needs, and the same panels laid out for a narrow window."""

import re
import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smoltweb.drawing.canvas import Panel

NARROW_PX = 760
LETTER_PX, LINE_PX, SLOT_PX, LEAST_PANEL_PX = 6.2, 13, 11, 120
SIDE_SHARE = 0.4  # of the width, for names down the side
MOST_TITLE_LETTERS, MOST_UPRIGHT_LETTERS, FEWEST_REASON_LETTERS = 26, 18, 30


def longest_line(*markup: str) -> int:
    lines = (line for each in markup for line in each.split("<br>"))
    return max((len(re.sub(r"&\w+;", "&", re.sub("<[^>]*>", "", line))) for line in lines), default=0)


def rewrapped(markup: str, letters: float) -> str:
    """Lines break only at spaces, so that no tag or entity is cut."""
    width = max(int(letters), 1)
    lines = textwrap.wrap(markup.replace("<br>", " "), width, break_long_words=False, break_on_hyphens=False)
    return "<br>".join(lines)


def needed_px(panel: "Panel") -> float:
    title = min(max(len(panel.title), len(panel.subtitle)), MOST_TITLE_LETTERS) * LETTER_PX
    return max(LEAST_PANEL_PX, panel.least_px, title, SLOT_PX * len(panel.x.get("tickvals", ())))


def side_px(panel: "Panel") -> float:
    """The room taken by names down the side."""
    return LETTER_PX * longest_line(*panel.y.get("ticktext", ())) if panel.y.get("automargin") else 0


def foot_px(row: list["Panel"]) -> float:
    """The room taken by upright names below a row."""
    upright = [tick for panel in row if panel.x.get("tickangle") for tick in panel.x.get("ticktext", ())]
    return LETTER_PX * longest_line(*upright)


def legend_px(names: list[str], width: int) -> int:
    """The room taken by a legend's lines after the first."""
    entries = [LETTER_PX * longest_line(name) + 50 for name in names]
    if not entries or sum(entries) <= width:
        return 0
    return 20 * (-(-len(entries) // max(int(width // max(entries)), 1)) - 1)


def narrowed(panel: "Panel", room: float, width: int) -> "Panel":
    """A copy whose words fit in `room` pixels, in a figure of this width."""
    x, y = dict(panel.x), dict(panel.y)
    if ticks := x.get("ticktext"):
        letters = room / len(ticks) / LETTER_PX - 1
        level = [rewrapped(tick, letters) for tick in ticks]
        if longest_line(*level) <= letters and all(tick.count("<br>") < 3 for tick in level):
            x |= {"ticktext": level, "tickangle": 0}
        else:
            upright = [rewrapped(tick, MOST_UPRIGHT_LETTERS) for tick in ticks]
            if max(tick.count("<br>") + 1 for tick in upright) * LINE_PX > room / len(ticks):
                upright = [tick.replace("<br>", " ") for tick in ticks]
            x |= {"ticktext": upright, "tickangle": -90}
    if side_px(panel) > SIDE_SHARE * width:
        y["ticktext"] = [rewrapped(tick, SIDE_SHARE * width / LETTER_PX) for tick in y["ticktext"]]
    among = len(ticks or ()) if panel.traces or len(panel.notes) > 1 else 1  # a lone note has the whole panel
    notes = [_note(note, room, among) for note in panel.notes]
    return replace(panel, x=x, y=y, notes=notes)


def _note(note: dict[str, Any], room: float, among: int) -> dict[str, Any]:
    letters = room / max(among, 1) / LETTER_PX
    if note.get("textangle") or longest_line(note["text"]) <= letters or "<span" in note["text"]:
        return note
    heading, found, rest = note["text"].partition("</b><br>")
    if found and letters < FEWEST_REASON_LETTERS:  # the reason goes into the hover
        upright = {"textangle": -90} if letters < longest_line(heading) else {}
        return note | {"text": f"{heading}</b>", "hovertext": note.get("hovertext") or rest} | upright
    return note | {
        "text": heading + found + rewrapped(rest, letters) if found else rewrapped(heading, letters)
    }


def side_height_px(panel: "Panel") -> int:
    """The height that keeps names down the side apart."""
    ticks = panel.y.get("ticktext", ())
    return len(ticks) * (6 + LINE_PX * max((tick.count("<br>") + 1 for tick in ticks), default=0))
