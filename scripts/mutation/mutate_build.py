"""Builds the test programs with one source file replaced, and runs them. The checkout is not
touched."""
import os
import pathlib
import re
import shlex
import subprocess
import tempfile
import time

from mutate_faults import Fault

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("BMS_BUILD_DIR", ROOT / "build")).resolve()

# The library's assertions turn a read of an empty optional into a failure.
COMPILE = ["c++", "-std=c++20", "-O1", "-w", "-D_GLIBCXX_ASSERTIONS", "-D_FILE_OFFSET_BITS=64",
           f"-I{ROOT}"]

# A fault may fill the memory, or make a loop endless. A test may take this many times as long as
# it did the first time, which is with no fault.
LIMITED = ["prlimit", "--as=2000000000", "--core=0"]
PATIENCE = 4


class Workshop:
    """Holds each source of one folder as an object of its own, to link ahead of the libraries."""

    def __init__(self, source_folder: pathlib.Path, work: pathlib.Path) -> None:
        self.work = pathlib.Path(tempfile.mkdtemp(dir=work))
        self.seconds_allowed: dict[str, int] = {}
        sources = sorted(source_folder.glob("*.cpp"))
        self.objects = {source: self.work / f"{source.stem}.o" for source in sources}
        for source, output in self.objects.items():
            subprocess.run([*COMPILE, "-c", source, "-o", output], check=True)
        includes = {line for source in sources
                    for line in re.findall(r"^#include .*", source.read_text(), re.MULTILINE)}
        self.header = self.work / "common.hpp"
        self.header.write_text("\n".join(sorted(includes)) + "\n")
        subprocess.run([*COMPILE, self.header], check=True)

    def first_failure(self, fault: Fault, tests: list[tuple[str, str]]) -> str | None:
        """The output of the first of `tests` (program, filter) to fail, or "" if all pass. None if
        the fault does not compile."""
        with tempfile.TemporaryDirectory(dir=self.work) as name:
            folder = pathlib.Path(name)
            (folder / "fault.cpp").write_text(fault.planted())
            if subprocess.run([*COMPILE, "-include", self.header, "-c", "fault.cpp"], cwd=folder,
                              capture_output=True).returncode != 0:
                return None
            objects = {**self.objects, fault.path: folder / "fault.o"}
            for program, chosen in tests:
                link(program, list(objects.values()), folder / program)
                limit = f"--cpu={self.seconds_allowed.get(program, 'unlimited')}"
                started = time.monotonic()
                result = subprocess.run([*LIMITED, limit, folder / program, "--abort", chosen],
                                        capture_output=True, text=True, errors="replace")
                self.seconds_allowed.setdefault(
                    program, 1 + int(PATIENCE * (time.monotonic() - started)))
                if result.returncode != 0:
                    return result.stdout or "no output"
        return ""


def link(program: str, objects: list[pathlib.Path], output: pathlib.Path) -> None:
    words = shlex.split((BUILD / f"tests/CMakeFiles/{program}.dir/link.txt").read_text())
    place = words.index("-o")
    words[place:place + 2] = [*map(str, objects), "-o", str(output)]
    subprocess.run([*words, "-fuse-ld=gold", "-s"], cwd=BUILD / "tests", check=True)
