def sign_in(page, site, user, password):
    page.goto(site.address)
    page.get_by_label("Username").fill(user)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def drawn_violins(page, figure):
    drawn = page.locator(f"#figure-{figure}[data-drawn=done]")
    drawn.wait_for()
    return drawn.locator("path.violin").count()
