"""`python -m benchmarks [NAME ...]`; with no name, all of them."""

import sys
from importlib import import_module

NAMES = (
    "speed",
    "ml",
    "routes",
    "inclusion",
    "loading",
    "screening",
    "pages",
    "serving",
    "exporting",
    "coverage",
    "accuracy",
    "overdispersion",
)

if not set(sys.argv[1:]) <= set(NAMES):
    sys.exit(f"The benchmarks are: {', '.join(NAMES)}.")
for name in sys.argv[1:] or NAMES:
    print(f"\n== {name} ==", flush=True)
    import_module(f"benchmarks.{name}").main()
