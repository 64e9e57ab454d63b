"""Find a site's pages as a reader does: by its links, the parts that load later, and its figures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urljoin, urlsplit

from django.urls import Resolver404, resolve

KINDS = {"href": "page", "hx-get": "part", "data-figure": "figure"}
# Their values choose another page. Those of other parameters choose other rows of the same one.
CHOICES = ("part", "figure", "name", "view", "show", "table")


@dataclass(frozen=True)
class Found:
    address: str
    kind: str

    @property
    def name(self) -> str:
        """The same for addresses that differ only in their rows."""
        parts = urlsplit(self.address)
        match = resolve(parts.path)
        asked = {**match.kwargs, **dict(parse_qsl(parts.query))}
        chosen = [str(asked[key]) for key in CHOICES if key in asked]
        return " ".join([match.view_name, *chosen, *[self.kind] * (self.kind == "part")])


class _Links(HTMLParser):
    def __init__(self, address: str, html: str) -> None:
        super().__init__()
        self.address, self.found = address, list[Found]()
        self.feed(html)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name in KINDS and value and (name != "href" or tag == "a"):
                self.found.append(Found(urljoin(self.address, value).partition("#")[0], KINDS[name]))


def crawl(starts: list[str], fetch: Callable[[Found], str]) -> Iterator[Found]:
    """One address of each kind. `fetch` gives its HTML, or nothing. Downloads are not pages."""
    waiting, seen = [Found(each, "page") for each in starts], set()
    for place, found in enumerate(waiting):
        if not _is_page(found) or (found.name in seen and place >= len(starts)):
            continue
        seen.add(found.name)
        waiting += _Links(found.address, fetch(found)).found
        yield found


def _is_page(found: Found) -> bool:
    parts = urlsplit(found.address)
    try:
        match = resolve(parts.path)
    except Resolver404:
        return False
    is_download = "." in parts.path.rpartition("/")[2] or match.view_name.endswith(("-file", "-download"))
    return not (parts.netloc or is_download or (match.namespace == "api" and found.kind == "page"))
