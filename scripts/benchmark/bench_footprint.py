"""Memory, allocations and processor time of a running bridge, at a 16-tray pack's rate."""
import contextlib
import pathlib
import socket
import tempfile
import time

from bench_rig import (TRIPPED, Row, Subject, bridge, compile_c, python_translator, slcan_cycle,
                       sleep_until)

CYCLE_SECONDS = 0.7
RECORDER_FULL_SECONDS = 140


def feed(subjects: list[Subject], seconds: int, reader: socket.socket | None = None) -> int:
    """Returns the first subject's highest resident memory."""
    start = time.monotonic()
    highest = 0
    for number in range(int(seconds / CYCLE_SECONDS)):
        frames = slcan_cycle(int(start) + number, 16)
        for index, frame in enumerate(frames):
            sleep_until(start + (number + index / len(frames)) * CYCLE_SECONDS)
            for subject in subjects:
                subject.send(TRIPPED if number == 10 and frame.startswith(b"t501") else frame)
        for subject in subjects:
            subject.drain()
        with contextlib.suppress(BlockingIOError):
            if reader is not None:
                reader.recv(1 << 20, socket.MSG_DONTWAIT)
        highest = max(highest, subjects[0].resident_bytes())
    return highest


def measure_footprint(seconds: int) -> list[Row]:
    """A second bridge, with a status reader, counts the allocations. Each period has a stop."""
    with contextlib.ExitStack() as stack:
        count_file = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory())) / "count"
        count_file.write_bytes(bytes(8))
        ours, python = Subject(stack, bridge), Subject(stack, python_translator)
        counted = Subject(stack, bridge, {"LD_PRELOAD": compile_c("allocations", library=True),
                                          "ALLOCATION_COUNT": str(count_file)})
        subjects = [ours, python, counted]
        time.sleep(1)
        feed(subjects, 4)
        at_start = int.from_bytes(count_file.read_bytes(), "little")
        reader = stack.enter_context(socket.socket(socket.AF_UNIX))
        reader.connect(f"{counted.folder}/status.sock")
        early = feed(subjects, RECORDER_FULL_SECONDS, reader)
        before = [subject.processor_seconds() for subject in subjects]
        late = feed(subjects, seconds, reader)
        ours_cpu, python_cpu = ((subjects[index].processor_seconds() - before[index]) / seconds
                                for index in range(2))
        since = int.from_bytes(count_file.read_bytes(), "little") - at_start
        python_memory = python.resident_bytes()
    return [
        (f"Resident memory, highest by {RECORDER_FULL_SECONDS} s; in the next {seconds} s",
         f"{early / 1e6:.2f} MB; {late / 1e6:.2f} MB", f"python-can {python_memory / 1e6:.0f} MB",
         max(early, late) <= 3e6 and late - early < 50e3),
        ("Heap allocations once running", str(since), f"{at_start} at start-up",
         since == 0 and at_start > 0),
        ("Processor time, 16 trays", f"{ours_cpu:.3%} of a core ({ours_cpu / python_cpu:.3f} ×)",
         f"python-can {python_cpu:.2%}", ours_cpu <= python_cpu / 10),
    ]
