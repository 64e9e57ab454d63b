"""The manual in docs/, served by the site. It holds nothing of any study, so it needs no sign-in."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import urljoin, urlsplit

from django.conf import settings
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from markdown_it import MarkdownIt
from markdown_it.token import Token

CONTENTS = "README"  # the page that a code host also shows for the folder


@dataclass(frozen=True)
class Page:
    title: str
    html: str
    sections: list[tuple[str, str]]  # anchor and heading


def manual_page(request: HttpRequest, page: str = CONTENTS) -> HttpResponse:
    return render(request, "manual.html", {"page": read_page(page), "is_contents": page == CONTENTS})


def manual_picture(request: HttpRequest, name: str) -> FileResponse:
    return FileResponse(_file(f"{name}.png").open("rb"))


@cache
def read_page(name: str) -> Page:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(_file(f"{name}.md").read_text(encoding="utf-8"))
    headings = []
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            words = "".join(child.content for child in inline.children or ())
            opening.attrs["id"] = anchor = re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-")
            headings.append((opening.tag, anchor, words))
        for child in inline.children or ():
            _point_to_site(child, name)
    html = markdown.renderer.render(tokens, markdown.options, {})
    html = html.replace("<table>", '<div class="scroll"><table>').replace("</table>", "</table></div>")
    return Page(headings[0][2], html, [(anchor, words) for tag, anchor, words in headings if tag == "h2"])


def _point_to_site(token: Token, page: str) -> None:
    """Pages link to each other as files, by relative paths, so that a code host can show them too."""
    for attribute in {"href", "src"} & token.attrs.keys():
        link = urlsplit(str(token.attrs[attribute]))
        if link.path and not link.scheme:
            path = re.sub(r"\.md$", "/", urljoin(reverse("manual") + page, link.path))
            token.attrs[attribute] = link._replace(path=path).geturl()


def _file(name: str) -> Path:
    """Looked up in a list of the folder, so that no address is ever used as a path."""
    folder: Path = settings.MANUAL_DIR
    for path in folder.rglob("*.*"):
        if path.relative_to(folder).as_posix() == name:
            return path
    raise Http404("The manual has no such page.")
