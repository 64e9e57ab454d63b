def sign_in(page, site, user, password):
    page.goto(site.address)
    page.get_by_label("Username").fill(user)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def drawn_violins(page, figure):
    drawn = page.locator(f"#figure-{figure}[data-drawn=done]")
    drawn.wait_for()
    return drawn.locator("path.violin").count()


def drop(page, *paths):
    """Drop real files or folders on the page, as from a file manager."""
    zone = page.locator(".is-live .drop-zone")
    zone.scroll_into_view_if_needed()
    box = zone.bounding_box()
    dragged = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    browser = page.context.new_cdp_session(page)
    for step in ("dragEnter", "dragOver", "drop"):
        browser.send(
            "Input.dispatchDragEvent", {"type": step, "x": box["x"] + 20, "y": box["y"] + 20, "data": dragged}
        )
