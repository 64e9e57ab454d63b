from axe_playwright_python.sync_playwright import Axe


def serious_findings(page):
    """What axe-core finds serious or critical on the page as it stands: the rule, and where."""
    violations = Axe().run(page).response["violations"]
    return [
        f"{each['id']}: {node['html'][:200]}"
        for each in violations
        if each["impact"] in ("serious", "critical")
        for node in each["nodes"][:3]
    ]
