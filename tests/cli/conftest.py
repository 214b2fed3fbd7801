import os
import pathlib
import subprocess

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
PROGRAM = pathlib.Path(os.environ.get("BMS_BUILD_DIR", ROOT / "build")) / "bms-bridge"


@pytest.fixture
def bridge():
    """Runs bms-bridge to its end, and checks the exit status unless that is None."""

    def run(*arguments, stdin=None, status=0):
        result = subprocess.run([PROGRAM, *map(str, arguments)], input=stdin or "",
                                capture_output=True, text=True, timeout=60)
        assert status is None or result.returncode == status, result.stdout + result.stderr
        return result

    return run


@pytest.fixture
def start():
    """Starts bms-bridge, or with `program` another, and ends it after the test."""
    processes = []

    def spawn(*arguments, program=PROGRAM):
        processes.append(subprocess.Popen([program, *map(str, arguments)], text=True,
                                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                          stderr=subprocess.PIPE))
        return processes[-1]

    yield spawn
    for process in reversed(processes):
        process.kill()
        process.wait()


@pytest.fixture
def program():
    return PROGRAM


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def samsung_cycle():
    return ROOT / "tests/samples/samsung-cycle.log"


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "captures").is_dir():
        pytest.skip("the reference captures are not beside the checkout")
    return folder
