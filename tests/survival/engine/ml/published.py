"""RMark's names for the reference models, as specifications."""

import json
import re
from functools import cache

from apps.survival.fits.ready_made import read_histories

FLOOD = {"reach": {"flood": [0, 1, 1, 0, 0, 0]}}
WORDS = {
    "Inondation": "flood",
    "wglength": "scale(wing_length)",
    "wglengthsq": "I(scale(wing_length)^2)",
    "age": "I(since_release + init_age > 0)",
}


@cache
def published(folder):
    expected = json.loads((folder / "expected.json").read_text())
    name = expected["models"][0].get("data", "histories.csv")
    return read_histories((folder / name).read_bytes()), expected


def specification(name, expected):
    def formula(text, time):
        return re.sub(r"\w+", lambda word: {**WORDS, "time": time}.get(word[0], word[0]), text)

    survival, detection, remark = re.fullmatch(r"Phi\((.*)\)p\((.*?)\)(.*)", name).groups()
    spec = {
        "method": "ml",
        "survival": [formula(survival, "reach")],
        "detection": [formula(detection, "line")],
        "goodness_of_fit": [],
    }
    if "flood" in spec["survival"][0] or "Time" in detection:
        spec["covariates"] = {**FLOOD, "line": {"Time": list(range(6))}}
    if "fixed to 1" in remark:
        spec["survival"].append({"where": {"from": ["2"]}, "fixed": 1})
    if setup := expected.get("model_setup"):
        spec["detection"].append({"where": {"line": ["11"]}, "fixed": setup["last_p_fixed"]})
        spec |= {"per_km": True, "km": setup["time_intervals_km"]}
    return spec
