"""The small faults that can be planted in a C++ source file."""
import dataclasses
import pathlib
import re
from collections.abc import Iterator

# Each pattern is replaced by its partner. clang-format puts spaces around binary operators, which
# tells them from template brackets.
SWAPS = [
    (r"(?<= )<(?=\s)", "<="), (r"(?<= )<=(?=\s)", "<"),
    (r"(?<= )>(?=\s)", ">="), (r"(?<= )>=(?=\s)", ">"),
    (r"(?<= )==(?=\s)", "!="), (r"(?<= )!=(?=\s)", "=="),
    (r"(?<= )&&(?=\s)", "||"), (r"(?<= )\|\|(?=\s)", "&&"),
    (r"(?<= )\+(?=\s)", "-"), (r"(?<= )-(?=\s)", "+"),
    (r"(?<= )\|=(?=\s)", "="), (r"(?<= )\+=(?=\s)", "="),
    (r"(?<![\w)])!(?=[\w(])", ""),
    (r"\bstd::min\b", "std::max"), (r"\bstd::max\b", "std::min"),
    (r"\btrue\b", "false"), (r"\bfalse\b", "true"),
    (r"\bany_of\b", "all_of"), (r"\ball_of\b", "any_of"), (r"\bnone_of\b", "any_of"),
    (r"\bRounding::down\b", "Rounding::up"), (r"\bRounding::up\b", "Rounding::down"),
    (r"\bDirection::charge\b", "Direction::discharge"),
    (r"\bDirection::discharge\b", "Direction::charge"),
]
NUMBER = re.compile(r"(?<![\w.'])\d[\d']*(?=(_\w+|s|ms)?\b)")
STATEMENT = re.compile(r"^ {4,}(?!return|const|static|using|auto)[a-z][\w.\[\]>:()-]*"
                       r"(\(| [|+]?= )[^;]*;", re.MULTILINE)
NOT_CODE = re.compile(r'//.*|"(\\.|[^"\\])*"|^#.*|static_assert.*', re.MULTILINE)


@dataclasses.dataclass(frozen=True)
class Fault:
    path: pathlib.Path
    source: str
    start: int
    end: int
    replacement: str

    def planted(self) -> str:
        return self.source[:self.start] + self.replacement + self.source[self.end:]

    def line(self) -> int:
        return self.source.count("\n", 0, self.start) + 1

    def name(self) -> str:
        """The line with the change marked. It stays the same when other lines move."""
        before = self.source[self.source.rfind("\n", 0, self.start) + 1:self.start]
        after = self.source[self.end:self.source.find("\n", self.end)].split("//")[0]
        change = f"[[{self.source[self.start:self.end].strip()} -> {self.replacement}]]"
        return " ".join(f"{self.path.name}: {before}{change}{after}".split())


def faults_in(path: pathlib.Path) -> Iterator[Fault]:
    source = path.read_text()
    code = NOT_CODE.sub(lambda match: " " * len(match[0]), source)
    for pattern, replacement in SWAPS:
        for match in re.finditer(pattern, code):
            yield Fault(path, source, *match.span(), replacement)
    for match in NUMBER.finditer(code):
        yield Fault(path, source, *match.span(), str(int(match[0].replace("'", "")) + 1))
    for match in STATEMENT.finditer(code):
        if code[:match.start()].rstrip()[-1] in ";{}":
            yield Fault(path, source, *match.span(), ";")
