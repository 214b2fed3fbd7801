"""Memory, allocations and processor time of a running bridge, at a 16-tray pack's rate."""
import contextlib
import pathlib
import socket
import tempfile
import time

from bench_rig import (TRIPPED, Row, Subject, bridge, compile_c, python_translator, slcan_cycle,
                       sleep_until)

CYCLE_SECONDS = 0.7
SPREAD_OUT = CYCLE_SECONDS / 59  # seconds between the frames of 16 trays
RECORDER_FULL_SECONDS = 140


def plan_cycle(frames: int, subjects: int, gap: float) -> list[tuple[float, int, int]]:
    """When which subject gets which frame. Each gets it at a moment of its own: one that follows
    another straight away finds the kernel's code in the cache, and seems a third cheaper."""
    stagger = (gap if gap == SPREAD_OUT else CYCLE_SECONDS) / subjects
    return sorted((frame * gap + subject * stagger, subject, frame)
                  for frame in range(frames) for subject in range(subjects))


def feed(subjects: list[Subject], seconds: int, reader: socket.socket | None = None,
         gap: float = SPREAD_OUT) -> int:
    """Returns the first subject's highest resident memory."""
    start = time.monotonic()
    highest = 0
    for number in range(int(seconds / CYCLE_SECONDS)):
        frames = [TRIPPED if number == 10 and frame.startswith(b"t501") else frame
                  for frame in slcan_cycle(int(start) + number, 16)]
        frames = frames if gap else [b"".join(frames)]
        for moment, subject, frame in plan_cycle(len(frames), len(subjects), gap):
            sleep_until(start + number * CYCLE_SECONDS + moment)
            subjects[subject].send(frames[frame])
        for each in subjects:
            each.drain()
        with contextlib.suppress(BlockingIOError):
            if reader is not None:
                reader.recv(1 << 20, socket.MSG_DONTWAIT)
        highest = max(highest, subjects[0].resident_bytes())
    return highest


def measure_load(subjects: list[Subject], seconds: int, reader: socket.socket,
                 gap: float) -> tuple[int, Row]:
    """`subjects` starts with the bridge, python-can and the bare listener."""
    before = [subject.processor_seconds() for subject in subjects]
    highest = feed(subjects, seconds, reader, gap)
    ours, python, bare = ((subjects[index].processor_seconds() - before[index]) / seconds
                          for index in range(3))
    return highest, (
        f"Processor time, 16 trays, frames {gap * 1000:.0f} ms apart",
        f"{ours:.2%} of a core ({ours / python:.3f} ×)",
        f"python-can {python:.2%}. A bare listener {bare:.2%} ({bare / python:.3f} ×)",
        ours <= python / 10)


def measure_footprint(seconds: int) -> list[Row]:
    """A second bridge, with a status reader, counts the allocations. Each period has a stop."""
    with contextlib.ExitStack() as stack:
        count_file = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory())) / "count"
        count_file.write_bytes(bytes(8))
        ours, python = Subject(stack, bridge), Subject(stack, python_translator)
        counted = Subject(stack, bridge, {"LD_PRELOAD": compile_c("allocations", library=True),
                                          "ALLOCATION_COUNT": str(count_file)})
        listener = compile_c("listener")
        bare = Subject(stack, lambda battery, _inverter, _: [listener, battery])
        subjects = [ours, python, bare, counted]
        time.sleep(1)
        feed(subjects, 4)
        at_start = int.from_bytes(count_file.read_bytes(), "little")
        reader = stack.enter_context(socket.socket(socket.AF_UNIX))
        reader.connect(f"{counted.folder}/status.sock")
        early = feed(subjects, RECORDER_FULL_SECONDS, reader)
        loads = [measure_load(subjects, seconds // 3, reader, gap)
                 for gap in (0, 0.001, SPREAD_OUT)]
        late = max(highest for highest, _ in loads)
        since = int.from_bytes(count_file.read_bytes(), "little") - at_start
        python_memory = python.resident_bytes()
    return [
        (f"Resident memory, highest by {RECORDER_FULL_SECONDS} s; in the next {seconds} s",
         f"{early / 1e6:.2f} MB; {late / 1e6:.2f} MB", f"python-can {python_memory / 1e6:.0f} MB",
         max(early, late) <= 3e6 and late - early < 50e3),
        ("Heap allocations once running", str(since), f"{at_start} at start-up",
         since == 0 and at_start > 0),
    ] + [row for _, row in loads]
