def open_part(page, label):
    """It waits for the fit to finish, since only then has its page any parts."""
    page.locator("#parts").get_by_role("link", name=label, exact=True).click()
