"""The names of an .inp file's numbers, as options give them and as a comment keeps them.

groups:      Male,Female    sex=Male,Female    sex:age=Male:Young,Male:Adult,Female:Young
covariates:  weight,length
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote

from apps.ingest.formats.mark.captures import level_name, variable_name
from apps.ingest.formats.problems import Unreadable

_NAMING_COMMENT = re.compile(r"\s*smoltweb (groups|covariates):(.*)", re.DOTALL)

Group = dict[str, str]  # its level of each variable


@dataclass(frozen=True)
class Names:
    groups: Sequence[Group] = ()
    covariates: Sequence[str] = ()

    @property
    def labels(self) -> list[str]:
        return [":".join(group.values()) for group in self.groups]

    def comments(self) -> list[str]:
        """What `read_names` reads back."""
        lines = []
        if self.groups:
            variables = ":".join(map(escaped, self.groups[0]))
            levels = ",\n   ".join(":".join(map(escaped, group.values())) for group in self.groups)
            lines.append(f"/* smoltweb groups: {variables}=\n   {levels} */")
        if self.covariates:
            lines.append(f"/* smoltweb covariates: {', '.join(map(escaped, self.covariates))} */")
        return lines


def escaped(text: str, keeping: str = "") -> str:
    """Plain ASCII, as in an address, that can end neither a comment, a record nor a name."""
    return re.sub(r"^ | $", "%20", quote(text, safe=f" ()+'{keeping}", errors="replace"))


def read_names(groups: str, covariates: str, comments: Iterable[str]) -> Names:
    """An option wins over the file's own comment."""
    kept = {found[1]: found[2] for found in map(_NAMING_COMMENT.match, comments) if found}
    names = Names(
        _groups(groups, level_name, variable_name) or _groups(kept.get("groups", ""), unquote, unquote),
        _listed(covariates, ",", variable_name) or _listed(kept.get("covariates", ""), ",", unquote),
    )
    variables = [*(names.groups[0] if names.groups else ()), *names.covariates]
    _refuse_repeats(variables)
    return names


def _groups(text: str, level: Callable[[str], str], variable: Callable[[str], str]) -> list[Group]:
    if not text.strip():
        return []
    before, _, after = text.partition("=") if "=" in text else ("group", "", text)
    variables = _listed(before, ":", variable)
    _refuse_repeats(variables)
    written = _listed(after, ",", str)
    levels = [_listed(each, ":", level) if len(variables) > 1 else [level(each)] for each in written]
    if "=" in after or "," in before or {len(each) for each in levels} != {len(variables)}:
        raise Unreadable(
            f'The groups "{_brief(text)}" cannot be read. Name each column of counts in order, as in '
            "sex=Male,Female. For crossed groups write sex:age=M:young,M:old,F:young,F:old."
        )
    _refuse_repeats(written)
    return [dict(zip(variables, each, strict=True)) for each in levels]


def _listed(text: str, between: str, read: Callable[[str], str]) -> list[str]:
    names = [each.strip() for each in text.split(between)] if text.strip() else []
    if "" in names:
        raise Unreadable(f'A name is empty in "{_brief(text)}". Fill it in, or take out the "{between}".')
    return list(map(read, names))


def _refuse_repeats(names: Sequence[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise Unreadable(f'"{_brief(twice[0])}" is named twice among the groups and covariates. Rename one.')


def _brief(text: str) -> str:
    return " ".join(text.split())[:200]
