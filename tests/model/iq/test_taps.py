"""A channel's taps, as other programs write them."""

import numpy as np
import pytest
import scipy.io

from ciftn import InputError
from ciftn.iq.taps import read_taps

TAPS = (1, 0.25 - 0.5j, -0.125j)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("[1.0, 0.25-0.5j, -0.125j]", TAPS),  # GNU Radio
        ("[(1+0j), (0.25-0.5j), (-0-0.125j)]\n", TAPS),  # Python
        ("1+0i,0.25-0.5i,0-0.125i\r\n", TAPS),  # MATLAB's writematrix
        ("# a cable\n (1+0j)\n (0.25-0.5j)\n (0-0.125j)\n", TAPS),  # NumPy's savetxt
        ("i,q\n1,0\n0.25,-0.5\n0,-0.125\n", TAPS),
        ("sep=,\nA cable\ni,q\n1,0\n0.25,-0.5\n0,-0.125\n", TAPS),
        ("n;imag;real\n0;0;1\n1;-0,5;0,25\n2;-0,125;0\n", TAPS),
        ("0 0\n1 0\n", (0, 1)),  # the first column is no row counter
        ("1\n0.5\n", (1, 0.5)),
        ("1, 0.5", (1, 0.5)),
        ("[\n 1,\n 0.5\n]", (1, 0.5)),  # JSON, indented
    ],
)
def test_text(tmp_path, text, wanted):
    (path := tmp_path / "taps.txt").write_text(text)
    assert read_taps(path, 8) == wanted


def test_iq_files(tmp_path):
    np.save(tmp_path / "taps.npy", TAPS)
    np.array(TAPS, np.complex64).tofile(tmp_path / "taps.cf32")
    scipy.io.savemat(tmp_path / "taps.mat", {"h": TAPS})
    assert [read_taps(path, 3) for path in tmp_path.iterdir()] == [TAPS] * 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("i,q\n", "has no taps"),
        ("1\nnan\n", "line 2, column 1: 'nan' is not a finite number"),
        ("1.0x\n0.5\n", "line 1"),
        ("1,0\n0.5\n", "line 2: expected 2 values"),
        ("i,q\n1,\n0.5,\n", "line 2: expected 2 values"),
        ("0,1,0\n1,0.5,0\n", "3 columns"),
        ("delay,gain\n0,1\n3,0.5\n", "columns named i and q"),
        ("1\n" * 9, "over 8 taps"),
    ],
)
def test_what_is_refused(tmp_path, text, words):
    (path := tmp_path / "taps.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_taps(path, 8)
