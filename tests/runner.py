"""Runs the benchmarks or soak runs named on the command line, or all of them."""

import importlib
import pkgutil
import sys


def run_modules(package, prefix):
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    known = [module.name.removeprefix(prefix) for module in found if module.name.startswith(prefix)]
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"there is no {name!r}; choose from {', '.join(known)}")
        print(f"\n== {name}", flush=True)
        importlib.import_module(f"{package}.{prefix}{name}").main()
