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
