"""How soon a stop leaves, and how evenly the sets do."""
import collections
import contextlib
import ctypes
import multiprocessing
import select
import time

from bench_rig import (HEALTHY, TRIPPED, Command, Row, Subject, bridge, compile_c, percentile,
                       python_translator, slcan_cycle, sleep_until)

STOP = b"t3518450200000000C001\r"
GRANT = b"t35184502AC03AC03C001\r"


def measure_latency(seconds: int) -> list[Row]:
    """Six copies of each program take turns, so that all meet the same noise."""
    time_exchange = ctypes.CDLL(compile_c("stopwatch", library=True)).time_exchange
    time_exchange.restype = ctypes.c_int64
    forwarder = compile_c("forwarder")
    kinds: dict[str, tuple[Command, bytes]] = {
        "bridge": (bridge, STOP),
        "forwarder": (lambda battery, inverter, _: [forwarder, battery, inverter], TRIPPED),
        "python": (python_translator, STOP),
    }
    samples: dict[tuple[str, bool], list[float]] = collections.defaultdict(list)
    with contextlib.ExitStack() as stack:
        subjects = [(kind, Subject(stack, kinds[kind][0])) for _ in range(6) for kind in kinds]
        time.sleep(4)
        start = time.monotonic()
        # A little over a second a round, so that a regular set has lifted the last stop.
        slot = 1.1 / len(subjects)
        for turn in range(int(seconds / slot)):
            kind, subject = subjects[turn % len(subjects)]
            in_cycle = turn // len(subjects) % 2 == 1
            cycle = slcan_cycle(turn, 2)
            sleep_until(start + turn * slot)
            subject.send(b"".join(cycle))
            time.sleep(slot / 2)
            granted = GRANT in subject.drain() or kind == "forwarder"
            if in_cycle:
                subject.send(cycle[0])
                time.sleep(0.001)
                subject.drain()
            if granted:
                elapsed = time_exchange(subject.battery, TRIPPED, subject.inverter, kinds[kind][1])
                samples[kind, in_cycle].append(elapsed / 1000 if elapsed > 0 else float("inf"))
                time.sleep(slot / 4)
                subject.send(HEALTHY)

    def row(in_cycle: bool, figure: str) -> Row:
        median, tail = ({kind: percentile(samples[kind, in_cycle], share) for kind in kinds}
                        for share in (0.5, 0.99))
        text = {kind: f"{median[kind]:.0f} µs; {tail[kind]:.0f} µs" for kind in kinds}
        ratio = median["bridge"] / median["forwarder"]
        return (f"Protection to stop, {figure}: median; p99 of {len(samples['bridge', in_cycle])}",
                f"{text['bridge']} ({ratio:.2f} ×)",
                f"forwarder {text['forwarder']}. python-can {text['python']}", ratio <= 1.25)

    return [row(False, "on a quiet bus"), row(True, "within a cycle")]


def feed(subject: Subject, seconds: int, saturate: bool) -> None:
    """About two cycles a second; to saturate, 4760 frames a second, more than 500 kbit/s holds.
    Neither divides a second, or the feeder would compete with every set for the processor."""
    period = 0.0021 if saturate else 0.47
    start = time.monotonic()
    for tick in range(int(seconds / period)):
        sleep_until(start + tick * period)
        frames = slcan_cycle(tick, 16 if saturate else 2)
        subject.send(b"".join((frames * 2)[tick * 10 % 59:][:10] if saturate else frames))


def error_and_drift(runs: list[list[float]]) -> tuple[float, float]:
    """In milliseconds: the p99 of all intervals' errors, and the greatest drift."""
    errors = [abs(later - earlier - 1) * 1000
              for moments in runs for earlier, later in zip(moments, moments[1:])]
    phases = [[(moment - index) * 1000 for index, moment in enumerate(moments)] for moments in runs]
    drifts = [percentile(run[-9:], 0.5) - percentile(run[:9], 0.5) for run in phases]
    return percentile(errors, 0.99), max(drifts, key=abs)


def measure_period(seconds: int, saturate: bool) -> Row:
    """Idle, five copies of each run out of step, so that no single hiccup decides the p99."""
    ticker = compile_c("ticker")
    with contextlib.ExitStack() as stack:
        ours, bare = [], []
        for _ in range(1 if saturate else 5):
            ours.append(Subject(stack, bridge))
            bare.append(Subject(stack, lambda _battery, inverter, _: [ticker, inverter]))
            time.sleep(0.1)
            feeder = multiprocessing.get_context("fork").Process(
                target=feed, args=(ours[-1], seconds, saturate))
            feeder.start()
            stack.callback(feeder.join)
            time.sleep(0.1)
        time.sleep(3)
        times: dict[Subject, list[float]] = {subject: [] for subject in ours + bare}
        for subject in times:
            subject.drain()
        while feeder.is_alive():
            ready, _, _ = select.select([subject.inverter for subject in times], [], [], 1)
            now = time.monotonic()
            for subject, moments in times.items():
                if subject.inverter in ready and GRANT in subject.drain():
                    moments.append(now)
    error, drift = error_and_drift([times[subject] for subject in ours])
    bare_error, bare_drift = error_and_drift([times[subject] for subject in bare])
    return (f"Period error, {'saturated' if saturate else 'idle'}: p99; drift in {seconds} s",
            f"{error:.2f} ms; {drift:+.2f} ms",
            f"timerfd {bare_error:.2f} ms; {bare_drift:+.2f} ms",
            error <= bare_error + 1 and abs(drift) < 1)
