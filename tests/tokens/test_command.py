import pytest
from django.core.management import CommandError, call_command
from knox.models import AuthToken


def test_the_token_is_alone_on_its_line_works_and_is_not_stored(client, users, capsys):
    call_command("token", "crew")
    (token,) = capsys.readouterr().out.splitlines()
    assert client.get("/api/v1/studies/", headers={"Authorization": f"Token {token}"}).status_code == 200
    stored = AuthToken.objects.values().get()
    assert stored["expiry"] is None
    assert token not in str(stored)


@pytest.mark.parametrize("name", ["nobody", "crew", "\udcff"])
def test_an_unknown_or_inactive_user_is_refused(name, users):
    users["crew"].is_active = False
    users["crew"].save()
    with pytest.raises(CommandError, match="no active user"):
        call_command("token", name)


def test_the_options_set_the_name_the_expiry_and_the_study(users):
    call_command("token", "crew", "--name", "Boat", "--days", "30", "--upload-to", "bush")
    token = AuthToken.objects.get()
    assert (token.terms.name, token.terms.scope) == ("Boat", "Upload to bush")
    assert round((token.expiry - token.created).total_seconds() / 86400) == 30


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--days", "0"], "from 1 to"),
        (["--days", "9" * 12], "from 1 to"),
        (["--name", "x" * 101], "at most 100"),
        (["--upload-to", "bush"], "viewer may not upload"),
        (["--upload-to", ""], "no study"),
    ],
)
def test_bad_options_make_no_token(options, said, users):
    with pytest.raises(CommandError, match=said):
        call_command("token", "viewer", *options)
    assert not AuthToken.objects.exists()
