def test_a_stranger_is_sent_to_sign_in(client):
    assert client.get("/").url == "/accounts/login/?next=/"


def test_a_member_sees_their_studies_with_counts_and_role(browser_as, records, other_records):
    shown = browser_as("crew").get("/").context["studies"]
    assert [(s.slug, s.fish_count, s.line_count, s.role) for s in shown] == [("bush", 1, 1, "crew")]


def test_with_no_study_the_page_says_what_to_do(browser_as, study):
    study.members.get(role="crew").delete()
    page = browser_as("crew").get("/").text
    assert "No studies yet" in page
    assert "River Bush" not in page
