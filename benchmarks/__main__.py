import argparse
from importlib import import_module

from benchmarks.measuring import machine

NAMES = (
    "engine",
    "dials",
    "rules",
    "classes",
    "measures",
    "events",
    "points",
    "fresh",
    "models",
    "releases",
    "theory",
    "variance",
    "tracing",
    "fitting",
    "advice",
    "reading",
    "streaming",
    "page",
    "room",
    "classroom",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    print(machine())
    for name in names:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
