import numpy as np
import pytest

from model.bursts import (
    SHORT,
    measured,
    received,
    refused,
    waveform_of,
    words_of,
)


def csv_text(head, row, end="\n"):
    rows = (row.format(n=n, i=z.real, q=z.imag) for n, z in enumerate(waveform_of(b"Hi!")))
    return head + end.join(rows) + end


@pytest.mark.parametrize(
    "text",
    [
        csv_text("", "{i},{q}"),
        csv_text("\ufeffCapture 7\r\n\r\nREAL,IMAG\r\n", "{i:E},{q:E}", "\r\n,\r\n"),
        csv_text("sep=;\nI;Q\n", "{i:f};{q:f}").replace(".", ","),
        csv_text("", '"{i:f}"!"{q:f}"').replace(".", ",").replace("!", ","),
        csv_text("time (s),Q,I\n", "{n}e-6,{q},{i}"),
        csv_text(",0,1\n", "{n},{i},{q}"),
        csv_text("", "  {i:e}   {q:e}"),
        csv_text("", "{i:f}\t{q:f}\t"),
        csv_text("iq\n", "{i:f}{q:+f}i"),
        csv_text("", "{i:f} {q:+f}i").replace(" +", " + ").replace(".", ","),
        csv_text("", " ({i:e}{q:+e}j)"),
        csv_text("", "{i:f}{q:+f}i", ","),
    ],
    ids=range(12),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_csv_as_people_save_it(text, encoding, tmp_path):
    (tmp_path / "x.csv").write_bytes(text.encode(encoding))
    assert received(tmp_path / "x.csv") == b"Hi!"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (csv_text("", "{i:f},{q:f}").replace(".", ","), "line 1: 4 columns are ambiguous"),
        (csv_text("1.234;0\n", "0,5;0,25"), "line 2, column 1.*ambiguous"),
        (csv_text("0,0\n0,NaN\n", "{i},{q}"), "line 2, column 2.*not a finite"),
        (csv_text("0,0\n0\n", "{i},{q}"), "line 2: expected 2"),
        (csv_text("", "{i}"), "one column"),
        ("i,q\n", "no row"),
        (csv_text("i,q\nn/a,0.5\n", "{i},{q}"), "line 2, column 1"),
        (csv_text("0,(0.5)\n", "{i},{q}"), "line 1, column 2"),
    ],
    ids=range(8),
)
def test_a_bad_csv_names_the_cause_and_the_place(text, cause, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    refused(tmp_path / "x.csv", cause)


@pytest.mark.parametrize("head", ["# q,i\n", "Q,I\nV,V\n", "adc_q,adc_i\n", "Imag (V),Real (V)\n"])
def test_q_before_i_under_any_header(head, tmp_path):
    (tmp_path / "x.csv").write_text(csv_text(head, "{q},{i}"))
    assert received(tmp_path / "x.csv") == SHORT


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#WERT!", "Err:502", "#####", "n/a"])
@pytest.mark.parametrize("head", ["", "i,q\n", "i,q\n0,0\n"])
def test_an_error_cell_is_neither_a_title_nor_a_comment(cell, head, tmp_path):
    (tmp_path / "x.csv").write_text(csv_text(f"{head}{cell},0\n", "{i},{q}"))
    refused(tmp_path / "x.csv", f"line {len(head.split()) + 1}, column 1")


def test_a_benchs_two_decimal_columns(tmp_path):
    np.savetxt(tmp_path / "x.txt", words_of(SHORT), "%6d")
    assert measured(tmp_path / "x.txt").gain == pytest.approx(1)
    assert (tmp_path / "out").read_bytes() == SHORT


def test_half_a_row_after_the_burst_needs_a_length(tmp_path):
    (tmp_path / "x.csv").write_text(csv_text("", "{i},{q}") + "0.01")
    refused(tmp_path / "x.csv", "cut short in line.*--bytes")
    assert received(tmp_path / "x.csv", payload_bytes=3) == SHORT


@pytest.mark.parametrize("mark", ",.")
def test_separators_of_thousands_are_ambiguous(mark, tmp_path):
    text = "".join(f"{i:,};{q:,}\n" for i, q in words_of(SHORT).tolist())
    (tmp_path / "x.csv").write_text(text.replace(",", mark))
    refused(tmp_path / "x.csv", r"line \d+, column \d: .* thousands")


def test_a_header_with_one_row_is_refused_in_words(tmp_path):
    (tmp_path / "x.csv").write_text("i,q\n1,2\n")
    refused(tmp_path / "x.csv", "x.csv")
