import re

import pytest
from django.conf import settings
from markdown_it import MarkdownIt

from smoltweb.web.manual import read_page

DOCS = settings.MANUAL_DIR
FILES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]


def page_name(path):
    return path.relative_to(DOCS).with_suffix("").as_posix()


def links(path):
    """The file and the anchor of each link and picture, as a code host would follow them."""
    html = MarkdownIt("commonmark").enable("table").render(path.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r'(?:href|src)="(?!https?:)([^"#]*)#?([^"]*)"', html):
        yield (path.parent / target).resolve() if target else path, anchor


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(DOCS.parent)))
def test_every_link_anchor_and_picture_resolves_in_the_repository(path):
    for target, anchor in links(path):
        assert target.is_file()
        assert not anchor or f'id="{anchor}"' in read_page(page_name(target)).html, f"{target.name}#{anchor}"


@pytest.mark.parametrize("name", [page_name(path) for path in FILES[1:]])
def test_every_link_anchor_and_picture_resolves_on_the_site(client, db, name):
    here = f"/manual/{name}/"
    article = client.get(here).text.partition("<article")[2]

    assert "<h1" in article
    for address in re.findall(r'(?:href|src)="([/#][^"]*)"', article):
        path, _, anchor = address.partition("#")
        reply = client.get(path or here)
        assert reply.status_code == 200, address
        assert not anchor or f'id="{anchor}"' in reply.text, address


def test_the_contents_list_every_page():
    listed = {target for target, _ in links(DOCS / "README.md")}

    assert listed == set(DOCS.rglob("*.md")) - {DOCS / "README.md"}


def test_every_picture_is_shown_and_is_small():
    shown = {target for path in FILES for target, _ in links(path) if target.suffix == ".png"}

    assert shown == set(DOCS.rglob("*.png"))
    assert all(picture.stat().st_size < 300_000 for picture in shown)


def test_every_page_that_a_template_names_is_served(client, db):
    templates = "".join(path.read_text() for path in (DOCS.parent / "templates").rglob("*.html"))
    names = re.findall(r"url 'manual' '([^']+)'", templates)

    assert names
    for name in names:
        assert client.get(f"/manual/{name}/").status_code == 200, name


@pytest.mark.parametrize(
    "address",
    [
        "nothing/",
        "nothing.png",
        "guide/",
        "guide/start.md/",
        "..%2FREADME/",
        "guide/../../README/",
        f"{DOCS.parent}/README/",
        "x" * 300 + ".png",
    ],
    ids=lambda address: address[-20:],
)
def test_only_the_manual_is_served(client, db, address):
    assert client.get(f"/manual/{address}").status_code == 404
