"""How fast `translate` gets through a capture, and in how much memory."""
import pathlib
import subprocess
import sys
import tempfile
import time

from bench_rig import BRIDGE, Row, samsung_cycle

FRAMES = 2_000_000
READ_WITH_PYTHON_CAN = "import can, sys\nfor _ in can.LogReader(sys.argv[1]): pass"


def write_capture(path: pathlib.Path, frames: int) -> None:
    with path.open("w") as capture:
        for number in range(-(-frames // 17)):
            second = 1_700_000_000 + number // 2
            capture.write("".join(
                f"({second}.{number % 2 * 500 + index:03}000) can0 {identifier}#{data}\n"
                for index, (identifier, data) in enumerate(samsung_cycle(number, 2))))


def run(command: list[str], repeats: int) -> tuple[float, int]:
    """The least seconds, and the peak resident bytes. GNU time keeps our own pages out of those."""
    best = float("inf")
    for _ in range(repeats):
        start = time.monotonic()
        result = subprocess.run(["/usr/bin/time", "-f", "%M", *command], check=True, text=True,
                                stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        best = min(best, time.monotonic() - start)
    return best, 1024 * int(result.stderr.split()[-1])


def measure_translate() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder) / "capture.log"
        translate = [BRIDGE, "translate", "--from", "samsung-sdi", "--to", "pylontech", str(path)]
        write_capture(path, FRAMES)
        seconds, memory = run(translate, 3)
        python_seconds, _ = run([sys.executable, "-c", READ_WITH_PYTHON_CAN, str(path)], 3)
        write_capture(path, 10 * FRAMES)
        long_seconds, long_memory = run(translate, 3)
    return [
        Row("`translate`, 2 million frames", f"{seconds:.2f} s", "", f"{python_seconds:.2f} s",
            f"{python_seconds / seconds:.1f} × as fast", "at least 4 ×",
            python_seconds >= 4 * seconds),
        Row("`translate`, 20 million frames", f"{long_seconds:.2f} s", target="linear",
            met=long_seconds <= 12 * seconds),
        Row("`translate`, memory for 20 million frames", f"{long_memory / 1e6:.1f} MB",
            target="as for 2 million", met=long_memory <= 1.1 * memory),
    ]
