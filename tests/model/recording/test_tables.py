import pytest

from model.recording.bursts import received, refused, waveform_of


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
