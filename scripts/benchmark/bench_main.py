"""Prints the table of docs/performance.md. Exits 1 if a target is missed."""
import argparse
import sys
from collections.abc import Callable

from bench_footprint import measure_footprint
from bench_rig import Row
from bench_timing import measure_latency, measure_period
from bench_translate import measure_translate

PARTS: dict[str, Callable[[int], list[Row]]] = {
    "latency": measure_latency,
    "period": lambda seconds: measure_period(seconds, False) + measure_period(seconds, True),
    "footprint": measure_footprint,
    "translate": lambda _seconds: measure_translate(),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="measure just this")
    parser.add_argument("--seconds", type=int, default=120, help="of each timed part (120)")
    options = parser.parse_args()
    print("| Figure | bms-bridge | Bare C | python-can | Ratio | Target | |\n" + "|---" * 7 + "|")
    all_met = True
    for part in options.only or PARTS:
        for row in PARTS[part](max(options.seconds, 20)):
            verdict = "" if not row.target else "met" if row.met else "**missed**"
            print(f"| {row.figure} | {row.bridge} | {row.bare} | {row.python_can} | {row.ratio} | "
                  f"{row.target} | {verdict} |", flush=True)
            all_met = all_met and row.met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
