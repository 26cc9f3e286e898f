"""The findings, as Markdown: core against kind of evidence, and then the project's checks."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from ciftn.support.output import write_files

from .check import Check, Finding
from .of_project import RARE_SEEDS

Parts = Mapping[str, Finding]
"""Those of one cell, by each check's `part`."""

_COLUMNS = {
    "proof": "Proved",
    "cosim": "Equal to the model",
    "mutation": "Faults caught",
    "netlist": "Netlist",
}
_BEGIN, _END = "<!-- make signoff writes from here -->\n", "<!-- to here -->\n"


def _totals(parts: Parts) -> Counter[str]:
    totals: Counter[str] = Counter()
    for finding in parts.values():
        totals.update(finding.figures)
    return totals


def _faults(totals: Counter[str]) -> str:
    by_proof, harmless = totals["caught by proof"], totals["harmless"]
    caught = totals["caught"] + by_proof
    text = f"{caught} of {caught + totals['survived']}"
    text += f" ({by_proof} by proof)" if by_proof else ""
    return text + (f", and {harmless} harmless" if harmless else "")


def _summary(kind: str, parts: Parts) -> str:
    totals = _totals(parts)
    if kind == "proof":
        return ", ".join(task for task, finding in parts.items() if finding.passed)
    if kind == "cosim":
        return ", ".join(
            f"{count:.2e} {unit}".replace("e+0", "e") for unit, count in totals.items()
        )
    if "caught" in totals:
        return _faults(totals)
    if "tests" in totals:
        return f"{totals['tests']} tests pass"
    if "ratio" in totals:
        return (
            f"{totals['ratio']:.3f} ± {totals['half_width']:.3f} times the closed form; "
            f"{totals['covering']} of {RARE_SEEDS} intervals cover it"
        )
    return "passes" if all(finding.passed for finding in parts.values()) else ""


def _cell(kind: str, parts: Parts | None) -> str:
    if not parts:
        return "not run"
    failed = [part for part, finding in parts.items() if not finding.passed]
    warning = f"**FAILED** {', '.join(failed)}".strip() if failed else ""
    return "; ".join(filter(None, [_summary(kind, parts), warning]))


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |\n" for cells in (header, *rows)]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]]) if rows else ""


def tables(findings: Iterable[tuple[Check, Finding]]) -> str:
    cells: dict[str, dict[str, dict[str, Finding]]] = defaultdict(lambda: defaultdict(dict))
    for check, finding in findings:
        cells[check.subject][check.kind][check.part] = finding
    cores, project = [], []
    for subject, kinds in cells.items():
        if "project" in kinds:
            project.append([f"`{subject}`", _cell("project", kinds["project"])])
        else:
            cores.append([subject, *(_cell(kind, kinds.get(kind)) for kind in _COLUMNS)])
    both = [
        _markdown(["Core, and its spec", *_COLUMNS.values()], cores),
        _markdown(["Check", "Result"], project),
    ]
    return "\n".join(filter(None, both))


def write_into(page: Path, text: str) -> None:
    before, rest = page.read_text("utf-8").split(_BEGIN)
    whole = f"{before}{_BEGIN}\n{text}\n{_END}{rest.partition(_END)[2]}"
    write_files(page.parent, {page.name: whole})
