"""A report: one self-contained HTML page, with each figure also as PNG and PDF."""

import base64
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import ciftn
from ciftn.support import ledger
from ciftn.support.output import Files, write_output

from ..templating import render
from .figures import figure_bytes, figure_files

FILE = "report.html"


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks: list[tuple[str, Any]] = []
        self._files: dict[str, str | bytes] = {}

    def heading(self, text: str) -> None:
        self._blocks.append(("heading", text))

    def text(self, *paragraphs: str) -> None:
        self._blocks += [("text", paragraph) for paragraph in paragraphs]

    def code(self, text: str) -> None:
        self._blocks.append(("code", text))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._blocks.append(("table", (header, list(rows))))

    def figure(self, name: str, figure: Figure, caption: str, *, is_wide: bool = False) -> None:
        """With no name, the figure is in the page alone."""
        if name:
            self._files |= figure_files(name, figure)
        png = self._files[f"{name}.png"] if name else figure_bytes(figure, "png")
        assert isinstance(png, bytes)
        self._blocks.append(("figure", (name, base64.b64encode(png).decode(), caption, is_wide)))

    def extend(self, other: "Page") -> None:
        self._blocks += other._blocks
        self._files |= other._files

    def provenance(self, command: str, seed: int, spec: ciftn.Spec | None = None) -> None:
        self.heading("How this was made")
        self.text(f"By ciftn {ciftn.__version__}, with seed {seed}. All of it is simulation.")
        self.code(command)
        if spec:
            self.code(spec.to_toml())

    def files(self, name: str = FILE) -> dict[str, str | bytes]:
        html = render("report.html", title=self._title, blocks=self._blocks)
        return {name: html.encode(errors="replace"), **self._files}


def _unlisted(folder: Path) -> ledger.Digests:
    """The figures of a report from release 0.3 or before, which its captions name."""
    if not (page := folder / FILE).is_file():
        return {}
    captions = re.findall(
        r"\(([\w-]+\.png), ([\w-]+\.pdf)\)</figcaption>", page.read_text("latin-1")
    )
    return ledger.inferred(page, [name for names in captions for name in names])


def replace_report(folder: Path, files: Files) -> None:
    """Write a page with its figures and tables. Those of the folder's last report go."""
    write_output(folder, "report", files, unlisted=_unlisted)
