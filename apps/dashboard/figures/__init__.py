"""The dashboard's figures, as Plotly's JSON. Each is laid out for the width that it is given."""
