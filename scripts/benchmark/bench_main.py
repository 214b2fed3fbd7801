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
    "period": lambda seconds: [measure_period(seconds, saturate) for saturate in (False, True)],
    "footprint": measure_footprint,
    "translate": lambda _seconds: measure_translate(),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="measure just this")
    parser.add_argument("--seconds", type=int, default=120, help="of each timed part (120)")
    options = parser.parse_args()
    print("| Figure | bms-bridge | Baseline | Target |\n|---|---|---|---|", flush=True)
    all_met = True
    for part in options.only or PARTS:
        for figure, ours, baseline, met in PARTS[part](max(options.seconds, 20)):
            print(f"| {figure} | {ours} | {baseline} | {'met' if met else 'MISSED'} |", flush=True)
            all_met = all_met and met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
