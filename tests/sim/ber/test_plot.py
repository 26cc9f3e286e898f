from pathlib import Path

import pytest
from matplotlib.figure import Figure

from ciftn import Design, InputError, Spec
from ciftn_sim import measure_ber, plot_results
from ciftn_sim.report.references import read_references


@pytest.fixture(scope="module")
def runs():
    return [measure_ber(Spec(tau=tau), [5, 6, 7, 8], max_bits=10**6) for tau in (0.45, 0.5)]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_labels_come_from_what_differs_and_curves_differ_in_grey(runs):
    axes = plot_results(runs)
    assert legend_of(axes)[:4] == [f"τ = {t}, {a}" for t in (0.45, 0.5) for a in ("float", "fixed")]
    assert legend_of(plot_results(runs, arith="fixed"))[:2] == ["τ = 0.45", "τ = 0.5"]
    lines = [each.lines[0] for each in axes.containers]
    assert len({line.get_marker() for line in lines}) == 4
    assert list(lines[3].get_ydata()) == [point.ber for point in runs[1].curve("fixed")]


def test_it_draws_on_the_users_axes_beside_their_own_curve(runs):
    axes = Figure().subplots()
    axes.plot([5, 6], [1e-2, 1e-3], label="mine")
    assert plot_results(runs[0], ax=axes, labels=["_a$", "b"]) is axes
    assert legend_of(axes) == ["mine", "_a$", "b"]


def test_efficiency_has_the_shannon_limit_and_takes_bits_a_symbol(runs, tmp_path):
    (tmp_path / "modes.csv").write_text("mode,bits_per_symbol,ebn0_db\nA,1.3,1\nB,2.6,4\n")
    axes = plot_results(runs, y="efficiency", at_ber=1e-3, references=tmp_path / "modes.csv")
    *_, modes, shannon = axes.lines
    assert list(modes.get_ydata()) == pytest.approx([1, 2])
    ebn0, bits = 10 ** (shannon.get_xdata() / 10), shannon.get_ydata()
    assert 2**bits == pytest.approx(1 + bits * ebn0)
    assert axes.containers[0].lines[0].get_xdata()[0] == runs[0].ebn0_db_at(1e-3, "float").value


@pytest.mark.parametrize(
    ("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]
)
def test_the_command_writes_each_format(kind, start, ciftn):
    measure_ber(Spec(), [4, 5], max_bits=10**5, folder="run")
    assert ciftn("plot", "run", "--x", "esn0", "-o", f"figure.{kind}")[0] == 0
    assert Path(f"figure.{kind}").read_bytes().startswith(start)
    assert "has no code" in ciftn("plot", "run", "--y", "fer")[2]


@pytest.mark.parametrize(
    "text",
    [
        "Eb/N0 (dB),BER\n4,1e-2\n6,2.5e-3\n",
        "\ufeffEbNo;BER\r\n4,0;0,01\r\n6,0;2,5E-03\r\n",
        "6, 0.0025\n4, 0.01\n",
        "# ebn0_db ber\n4 1e-2\n6 2.5e-3\n8 0\n",
        ",ebn0_db,errors,ber\n0,4,100,0.01\n1,6,25,0.0025\n",
        "Eb/N0\tTheirs\n4\t1%\n5\t\n6\t0.25%\n",
        "# Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER\n# (dB) | (dB) || | | | |\n"
        " 1 | 4.00 || 9 | 9 | 9 | 1.00e-02 | 1e-1\n 3 | 6.00 || 9 | 9 | 9 | 2.50e-03 | 1e-2\n",
    ],
    ids=["plain", "european", "digitised", "gnuplot", "pandas", "wide", "aff3ct"],
)
def test_a_reference_reads_the_same_however_it_was_saved(text, tmp_path):
    (tmp_path / "theirs.csv").write_bytes(text.encode())
    (curve,) = read_references(tmp_path / "theirs.csv", "ebn0", "ber")
    assert (curve.x, curve.y) == ([4, 6], pytest.approx([0.01, 0.0025]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SNR,BER\n4,0.01\n", "An SNR may be"),
        ("EbN0,BER\n4,-2\n", "line 2"),
        ("EbN0,FER\n4,0.1\n", "no column of BER"),
        ("EbN0,BER\n4,0.1\n4,0.2\n", "two values at 4 dB"),
        ("EbN0,BER\n4,0.1\n,0.2\n5,0.01\n", "line 3 has a value"),
    ],
)
def test_an_ambiguous_reference_is_refused_with_its_cause(text, message, tmp_path):
    (tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        plot_results(references=tmp_path / "theirs.csv")


def test_a_notebook_shows_a_spec_a_design_and_a_result(runs):
    assert "0.5" in Spec(tau=0.5)._repr_html_() and "s6" in Design()._repr_html_()
    assert "<img" in runs[0]._repr_html_()
    assert list(runs[0].to_dataframe()["errors"]) == [point.errors for point in runs[0].points]


def test_ber_exits_1_unless_its_loss_is_within_the_limit(ciftn):
    flags = [
        "ber",
        "--ebn0",
        "6,7,8",
        "--at-ber",
        "1e-3",
        "--max-bits",
        "2e6",
        "--no-sensitivity",
        "--max-loss",
        "0.1",
    ]
    assert ciftn(*flags)[0] == 0
    status, out, errors = ciftn(*flags, "--coeff-bits", 4, "--restart", "--json")
    assert status == 1 and "--max-loss is 0.1" in errors
    assert out == Path("build/ber/ber.json").read_text()
