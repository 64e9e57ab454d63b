"""Every call of table.py, by every visitor."""

from dataclasses import replace
from urllib.parse import urlsplit

import pytest
from django.contrib import admin
from django.urls import URLResolver, get_resolver, resolve

from tests.access.calls import Call, Least, Missing, filled
from tests.access.studies import OURS, THEIRS
from tests.access.table import CALLS

IN_A_STUDY = [call for call in CALLS if Least.VIEWER <= call.least <= Least.MANAGER]


def every(calls):
    return pytest.mark.parametrize("call", calls, ids=str)


def routes_in(patterns, above=""):
    for each in patterns:
        route = URLResolver._join_route(above, str(each.pattern))
        yield from routes_in(each.url_patterns, route) if isinstance(each, URLResolver) else [route]


def calls_by_route(site):
    found = {}
    for call in CALLS:
        found.setdefault(resolve(urlsplit(filled(call.address, site.ours)).path).route, []).append(call)
    return found


def test_the_table_has_every_route(site):
    """A row with no route fails here too, as its address does not resolve."""
    assert set(routes_in(get_resolver().url_patterns)) == set(calls_by_route(site))


def test_the_table_has_every_action_of_the_admin():
    offered = {
        (f"/admin/{model._meta.app_label}/{model._meta.model_name}/", action)
        for model, pages in admin.site._registry.items()
        for action in [*pages.actions, "delete_selected"]
    }
    assert offered == {(call.address, call.body["action"]) for call in CALLS if "action" in call.body}


def test_the_table_has_every_method_that_a_route_accepts(site):
    """The API refuses any other. A page may answer it as a GET, reading no form and changing nothing."""
    accepted = []
    for calls in calls_by_route(site).values():
        known = calls[0]
        visitor = site.visitors[known.only or "superuser"]
        methods = {"GET", "POST", *(() if known.is_admin else ("PUT", "PATCH", "DELETE"))}
        for method in sorted(methods - {call.method for call in calls}):
            reply = site.ask(visitor, call := Call(method, known.address, known.least))
            is_as_get = any(each.method == "GET" and is_success(each, reply) for each in calls)
            is_harmless = is_as_get and not known.is_api and not (method == "POST" and reply.read_the_form)
            if reply.changed or not (reply.status == 405 or is_harmless):
                accepted.append(f"{call}: {reply.status}")
    assert not accepted, "\n".join(accepted)


def is_success(call, reply):
    if "login/?next=" in reply.location and call.least > Least.ANYONE:
        return False
    if call.status:
        return reply.status in (call.status if isinstance(call.status, tuple) else [call.status])
    return reply.status == 200 if call.method == "GET" else reply.status < 400


def is_refusal(visitor, call, reply):
    if visitor.rank == Least.ANYONE:
        return (
            reply.status == (403 if visitor.only_uploads else 401)
            if call.is_api
            else "login/?next=" in reply.location
        )
    if call.quiet:
        return reply.status < 500
    if call.only:
        return reply.status == 404
    if call.is_admin and (visitor.rank == Least.USER or call.least >= Least.SUPERUSER):
        return reply.status in (403, 404) or reply.location == "/admin/"  # where it says "does not exist"
    return reply.status == (404 if visitor.rank == Least.USER and call in IN_A_STUDY else 403)


def faults_of(site, visitor, call):
    reply = site.ask(visitor, call)
    if visitor.may(call):
        if not is_success(call, reply):
            yield f"is refused: {reply}"
        elif bool(reply.changed) != (call.method != "GET" and call.changes):
            yield f"changed something, or failed to: {reply}"
    elif reply.changed or not is_refusal(visitor, call, reply):
        yield f"is not refused: {reply}"
    if THEIRS in reply.text and not visitor.reads_theirs:
        yield "sees text of the other study"
    if visitor.rank < Least.VIEWER and not (visitor.only_uploads and call.for_upload_token):
        if OURS in reply.text:
            yield "sees text of the study"
        if (
            call.blanks
            and call.least > Least.ANYONE
            and visitor.name in ("outsider", "stranger", "upload token")
        ):
            nothing = site.ask(visitor, call, {thing: Missing(site.ours[thing]) for thing, _ in call.blanks})
            if reply.gist != nothing.gist:
                yield f"can tell that it exists: {reply} and {nothing}"


@every(CALLS)
def test_each_visitor_gets_what_their_role_allows_and_no_more(site, call):
    names = ["stranger", "outsider"] if call.least == Least.ANYONE else site.visitors
    found = [f"{name} {fault}" for name in names for fault in faults_of(site, site.visitors[name], call)]
    assert not found, "\n".join(found)


@every([call for call in IN_A_STUDY if {thing for thing, _ in call.blanks} - {"study"}])
def test_a_thing_of_the_other_study_is_as_one_that_does_not_exist(site, call):
    """Also to a superuser, who may see both, unless it is that thing which says what the study is."""
    first, *others = dict.fromkeys(thing for thing, _ in call.blanks)
    for name, things in [("manager", [first, *others]), ("superuser", others)]:
        for thing in set(things) - {"study"}:
            theirs, missing = (
                site.ask(site.visitors[name], call, {thing: each})
                for each in (site.theirs[thing], Missing(site.ours[thing]))
            )
            assert not theirs.changed, (name, thing, theirs)
            assert theirs.gist == missing.gist, (name, thing)
            assert THEIRS not in theirs.text or (name == "superuser" and call.is_admin), (name, thing)


@every([call for call in CALLS if call.method != "GET" and call.least < Least.NOBODY])
def test_a_write_by_session_needs_the_csrf_token(site, call):
    reply = site.ask(site.visitors[call.only or "superuser"], call, forged=True)
    assert (reply.status, reply.changed) == (403, []) and "csrf" in reply.text


def test_a_member_sees_the_text_that_must_not_leak(site):
    for model in admin.site._registry:
        if model._meta.app_label not in ("accounts", "knox"):
            call = Call("GET", f"/admin/{model._meta.app_label}/{model._meta.model_name}/", Least.USER)
            text = site.ask(site.visitors["their-manager"], call).text
            assert OURS in text and THEIRS in text, model


@every([call for call in CALLS if call.is_admin and "action" in call.body and call in IN_A_STUDY])
def test_ticking_every_row_does_not_reach_a_study_in_which_the_role_is_too_low(site, call):
    for more in ({"select_across": 1}, {"post": ""}):
        reply = site.ask(site.visitors["their-manager"], replace(call, body=call.body | more))
        assert not reply.changed, reply
