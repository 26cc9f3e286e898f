"""One piece of evidence, and the results that are kept so that none is gathered twice."""

import ast
import hashlib
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ciftn.support.output import write_files
from ciftn_hdl.cores import CORES


@dataclass(frozen=True)
class Finding:
    passed: bool
    figures: dict[str, float] = field(default_factory=dict)
    """What the table shows of it, such as the bits that were compared."""
    remarks: list[str] = field(default_factory=list)
    """Why it failed, or which faults survived."""


@dataclass(frozen=True)
class Check:
    """A run of some minutes. Longer evidence is cut into parts, so that a stop loses little."""

    kind: str
    subject: str
    """A core with one of its specs, or a command."""
    part: str
    depends_on: Callable[[], Iterable[str | bytes]]
    """All the content that could change its finding."""
    run: Callable[[], Finding]

    @property
    def name(self) -> str:
        return ": ".join(filter(None, [self.kind, self.subject, self.part]))

    def answers_to(self, word: str) -> bool:
        """Whether its name has this whole word. A core's name picks only that core's own checks.

        So `detector` is not found in the spec of a decoder, nor `modulator` in `demodulator`.
        """
        word = word.strip(":,")
        if word in CORES:
            return word == self.subject.partition(",")[0]
        return bool(re.search(rf"(?<![\w.]){re.escape(word)}(?!\w|\.\d)", self.name))

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for content in self.depends_on():
            whole = content.encode() if isinstance(content, str) else content
            digest.update(hashlib.sha256(whole).digest())
        return digest.hexdigest()[:16]


class Results:
    """A JSON file with each check's last finding, and the fingerprint of what it was found of."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._entries = self._load()

    def finding(self, name: str) -> Finding:
        entry = self._entries[name]
        return Finding(entry["passed"], entry["figures"], entry["remarks"])

    def passed_with(self, name: str) -> str | None:
        """The fingerprint with which it last passed. A check that failed is always run again."""
        entry = self._entries.get(name)
        return entry["fingerprint"] if entry and entry["passed"] else None

    def add(self, name: str, fingerprint: str, finding: Finding, seconds: float) -> None:
        entry = {"fingerprint": fingerprint, "seconds": round(seconds), **asdict(finding)}
        self._entries = self._load() | {name: entry}  # another run may have added to the file
        self._save()

    def keep_only(self, names: Iterable[str]) -> None:
        self._entries = {name: self._entries[name] for name in names}
        self._save()

    def _load(self) -> dict[str, Any]:
        return json.loads(self._path.read_text()) if self._path.exists() else {}

    def _save(self) -> None:
        lines = [
            f"{json.dumps(name)}: {json.dumps(e)}" for name, e in sorted(self._entries.items())
        ]
        write_files(self._path.parent, {self._path.name: "{\n" + ",\n".join(lines) + "\n}\n"})


def code_in(*places: Path) -> list[str | bytes]:
    """The content of these files, and of all in these folders. Python's has no comments in it."""
    found = (path for place in places for path in (place, *sorted(place.rglob("*"))))
    files = [path for path in found if path.is_file() and "__pycache__" not in path.parts]
    return [
        _bare(path.read_bytes()) if path.suffix == ".py" else path.read_bytes() for path in files
    ]


@cache
def _bare(source: bytes) -> str:
    """Without its comments, docstrings and layout, none of which changes what it does."""

    class WithoutDocstrings(ast.NodeTransformer):
        def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
            return None if isinstance(node.value, ast.Constant) else node

    return ast.unparse(WithoutDocstrings().visit(ast.parse(source)))
