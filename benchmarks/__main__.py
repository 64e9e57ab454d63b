"""`python -m benchmarks [NAME ...]`; with no name, all of them."""

import sys
from importlib import import_module

PACKAGES = {
    "fits": ("speed", "ml", "routes", "inclusion", "coverage", "checks", "overdispersion"),
    "data": ("loading", "screening", "exporting", "accuracy", "false_hits", "silences"),
    "site": ("pages", "serving"),
}
MODULES = {name: f"benchmarks.{package}.{name}" for package, names in PACKAGES.items() for name in names}
MODULES |= {
    f"timing-{name}": f"benchmarks.timing.{name}" for name in ("families", "coverage", "flow", "speed")
}

if not set(sys.argv[1:]) <= MODULES.keys():
    sys.exit(f"The benchmarks are: {', '.join(MODULES)}.")
for name in sys.argv[1:] or MODULES:
    print(f"\n== {name} ==", flush=True)
    import_module(MODULES[name]).main()
