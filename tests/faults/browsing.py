"""The pages of a running site, without a browser."""

from contextlib import contextmanager

from tests.system.sites import PASSWORD, USER, direct_session


@contextmanager
def signed_in(site):
    with direct_session() as session:
        session.headers["Accept"] = "text/html"
        form = session.get(f"{site.address}/studies/new/").url
        fields = {"username": USER, "password": PASSWORD, "csrfmiddlewaretoken": session.cookies["csrftoken"]}
        assert session.post(form, fields, allow_redirects=False).status_code == 302
        session.headers["X-CSRFToken"] = session.cookies["csrftoken"]
        yield session
