def every_part(client, fit):
    """The text of all the parts of a fit's page, in order."""
    address = fit.get_absolute_url()
    return "".join(client.get(address, {"part": part}).text for part in client.get(address).context["parts"])
