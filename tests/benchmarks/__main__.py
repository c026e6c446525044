"""Runs the benchmarks named on the command line, or all of them."""

import importlib
import pkgutil
import sys
from pathlib import Path


def main():
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name.removeprefix("bench_") for module in found if "bench_" in module.name]
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"no benchmark {name!r}; choose from {', '.join(known)}")
        print(f"\n== {name}", flush=True)
        importlib.import_module(f"{__package__}.bench_{name}").main()


if __name__ == "__main__":
    main()
