"""Read the environment's variables. One that cannot be used stops the command with a message."""

import math
import os
import sys

from smoltweb.home import prepare_home

SMOLTWEB_HOME = prepare_home()


def listed(name: str) -> list[str]:
    return [item.strip() for item in os.environ.get(name, "").split(",") if item.strip()]


def switched_on(name: str) -> bool:
    value = os.environ.get(name, "").strip()
    if value not in ("", "0", "1"):
        sys.exit(f'{name} is "{value}". Set it to 1 or 0.')
    return value == "1"


def positive_number(name: str, default: float) -> float:
    value = os.environ.get(name, "").strip()
    try:
        number = float(value or default)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        sys.exit(f'{name} is "{value}". Set it to a number above 0, or leave it out for {default:g}.')
    return number
