import json


def drawn_text(figure):
    """All that Plotly is given to draw. Its table is left out: that is plain text, for the CSV."""
    layout = {key: value for key, value in figure["layout"].items() if key != "meta"}
    return json.dumps({"data": figure["data"], "layout": layout}, allow_nan=False, ensure_ascii=False)


def records(figure):
    table = figure["layout"]["meta"]["table"]
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]
