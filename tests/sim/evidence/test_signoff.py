"""`make signoff` runs what has changed or has failed, and nothing else."""

import re
from functools import partial
from pathlib import Path

import pytest

from ciftn import CheckError
from ciftn_sim.evidence.check import Check, Finding, Results, code_in
from ciftn_sim.evidence.of_cores import core_checks
from ciftn_sim.evidence.signoff import run_checks
from ciftn_sim.evidence.table import tables, write_into


def test_code_is_the_same_whatever_its_comments_and_layout(tmp_path):
    def code(text):
        (tmp_path / "block.py").write_text(text)
        return code_in(tmp_path)

    plain = code("def f(x):\n    return x + 1\n")
    assert code('"""A block."""\ndef f(x):\n    """Adds."""\n    return (x+1)  # one\n') == plain
    assert code("def f(x):\n    return x + 2\n") != plain


def test_only_what_changed_or_failed_is_run_again(tmp_path, capsys):
    def check(name, run):
        (tmp_path / name).write_text("first")
        return Check("proof", name, "", partial(code_in, tmp_path / name), run)

    passes = partial(Finding, True)
    raises = partial(exec, "raise error", {"error": CheckError("beat 3 is wrong")})
    checks = [check("kept", passes), check("edited", passes), check("broken", raises)]
    run_checks(checks, Results(tmp_path / "results.json"), jobs=1, sources=[])
    capsys.readouterr()
    (tmp_path / "edited").write_text("second")
    run_checks(checks, results := Results(tmp_path / "results.json"), jobs=1, sources=[])
    kept, edited, broken, why = capsys.readouterr().out.splitlines()
    assert "kept: unchanged" in kept and "edited: passed" in edited and "broken: FAILED" in broken
    assert results.finding("proof: broken").remarks == ["beat 3 is wrong"] == [why.strip()]


def test_no_finding_is_kept_once_the_code_has_been_edited(tmp_path):
    source, results = tmp_path / "block.py", tmp_path / "results.json"
    source.write_text("gain = 1")
    edits = partial(eval, "file.write_text('gain = 2') and passed")
    run = partial(edits, {"file": source, "passed": Finding(True)})
    check = Check("proof", "tx", "", partial(code_in, source), run)
    with pytest.raises(CheckError, match="edited during the run"):
        run_checks([check], Results(results), jobs=1, sources=[source])
    assert not results.exists()


@pytest.mark.parametrize(
    ("kind", "findings", "cell"),
    [
        ("cosim", [Finding(True, {"bits": 5e7})] * 2, "| 1.00e8 bits |"),
        ("cosim", [Finding(True, {"bits": 5e7}), Finding(False)], "5.00e7 bits; **FAILED** 1 |"),
        ("mutation", [Finding(False, {"caught": 90, "survived": 8})], "90 of 98; **FAILED**"),
        ("mutation", [Finding(True, {"caught": 90, "caught by proof": 8})], "98 (8 by proof) |"),
        ("netlist", [Finding(False)], "| not run | **FAILED** 0 |"),
    ],
)
def test_the_table_adds_up_the_parts_and_hides_no_failure(kind, findings, cell):
    parts = [(Check(kind, "tx", str(n), list, list), each) for n, each in enumerate(findings)]
    assert cell in tables(parts)


def test_the_table_replaces_the_last_one_in_its_page(tmp_path):
    page, marks = (
        tmp_path / "page.md",
        ["<!-- make signoff writes from here -->", "<!-- to here -->"],
    )
    page.write_text("\n".join(["Before", marks[0], "| old |", marks[1], "After"]))
    write_into(page, "| new |\n")
    assert page.read_text().split("\n") == [
        "Before",
        marks[0],
        "",
        "| new |",
        "",
        marks[1],
        "After",
    ]


def picked_by(words):
    checks = [each for each in core_checks() if all(map(each.answers_to, words.split()))]
    return {(check.kind, check.subject.partition(",")[0]) for check in checks}


def test_make_billion_runs_the_detectors_alone_and_a_word_is_matched_whole():
    makefile = (Path(__file__).parents[3] / "Makefile").read_text()
    words = re.search(r"(?m)^billion:.*\n\t\$\(SIGNOFF\) (.*)", makefile)[1]
    assert picked_by(words) == {("cosim", "detector")}
    assert picked_by("proof modulator") == {("proof", "modulator")}
    assert picked_by("netlist: trellis") == {("netlist", "detector")}
    tenth = Check("cosim", "tx", "seed 10", list, list)
    assert tenth.answers_to("10") and not tenth.answers_to("1")
