from django.core.management import call_command


def test_the_schema_is_valid_and_has_no_warnings(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=tmp_path / "schema.yml")
    assert "/api/v1/studies/{slug}/reaches/" in (tmp_path / "schema.yml").read_text()


def test_the_schema_needs_no_sign_in_and_offers_the_token(client):
    schema = client.get("/api/v1/schema/?format=json").json()
    assert schema["components"]["securitySchemes"]["knoxApiToken"]["name"] == "Authorization"
    assert {"from", "to"} <= set(schema["components"]["schemas"]["Reach"]["properties"])


def test_the_docs_page_needs_no_sign_in_and_no_other_host(client):
    page = client.get("/api/v1/docs/")
    assert page.status_code == 200
    assert "://" not in page.text
    assert '="//' not in page.text
