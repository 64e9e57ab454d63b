import re

import pytest
from django.conf import settings

PAGES = sorted(path.stem for path in settings.MANUAL_DIR.glob("*.md"))


@pytest.mark.parametrize("name", PAGES)
def test_every_link_and_picture_of_a_page_leads_somewhere(client, db, name):
    here = f"/manual/{name}/"
    article = client.get(here).text.partition("<article")[2]

    assert "<h1" in article
    for address in re.findall(r'(?:href|src)="([/#][^"]*)"', article):
        path, _, anchor = address.partition("#")
        reply = client.get(path or here)
        assert reply.status_code == 200, address
        assert not anchor or f'id="{anchor}"' in reply.text, address


def test_the_contents_list_every_page(client, db):
    listed = re.findall(r'href="/manual/([\w-]+)/', client.get("/manual/").text)

    assert set(listed) == set(PAGES) - {"README"}


@pytest.mark.parametrize("address", ["/manual/nothing/", "/manual/nothing.png", "/manual/..%2FREADME/"])
def test_only_the_manual_is_served(client, db, address):
    assert client.get(address).status_code == 404
