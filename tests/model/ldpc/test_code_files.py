"""A user's matrix, from a .qc or an .alist file."""

import numpy as np
import pytest

from ciftn import InputError, Ldpc, Spec
from model.ldpc.matrices import parity_checks, random_code

QC = "5 2 8\n1 2 3 0 -1\n4 -1 6 0 0\n"


def alist_of(h, padded=True):
    lists = [[list(1 + np.flatnonzero(row)) for row in each] for each in (h.T, h)]
    most = [max(map(len, each)) for each in lists]
    lines = [h.shape[::-1], most, *([len(row) for row in each] for each in lists)]
    for each, length in zip(lists, most, strict=True):
        lines += [row + [0] * (length - len(row)) * padded for row in each]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize("padded", [True, False])
def test_the_circulants_of_an_alist_are_found(padded, tmp_path, rng):
    code = random_code(rng, z=27, columns=12, unsent=())
    (path := tmp_path / "my.alist").write_text(alist_of(parity_checks(code), padded))
    assert Ldpc(path).matrix == code.matrix


def test_an_alist_with_no_circulants_is_refused(tmp_path, rng):
    h = parity_checks(random_code(rng, z=27, columns=12, unsent=()))
    (path := tmp_path / "my.alist").write_text(alist_of(rng.permutation(h, axis=1)))
    with pytest.raises(InputError, match="not quasi-cyclic"):
        Ldpc(path)


def test_a_spec_holds_its_matrix_and_needs_the_file_no_more(tmp_path):
    (path := tmp_path / "my.qc").write_text(QC + "0 1 1 1 1\n")
    (tmp_path / "typed.toml").write_text('code = "my.qc"\n')
    spec = Spec.load(tmp_path / "typed.toml")
    (tmp_path / "saved.toml").write_text(spec.to_toml())
    path.unlink()
    assert Spec.load(tmp_path / "saved.toml") == spec
    assert (Ldpc(spec.code).n, Ldpc(spec.code).k) == (32, 24)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QC.replace("4 -1", "4 x"), "line 3: 'x' is not a whole number"),
        (QC.replace("4 -1", "4"), "line 3: the row has 4 entries"),
        (QC.replace("4 -1", "8 -1"), "line 3: the shift 8"),
        (QC.replace("5 2 8", "5 3 8"), "ends at line 3, after 2 of its 3 rows"),
        (QC.replace("5 2 8", "5 2 385"), "line 1: .* Z must be from 2 to 384"),
        (QC.replace("5 2 8", "200 2 384"), "line 1: .* the limit is 32,768 bits"),
        (QC + "1 1 2 1 1\n", "line 4: only one line may follow"),
        ("999999 5\n", "line 1: .* 32,768 at most"),
        ("4 2\n1 2\n1 1 1 1\n2 2\n1\n2\n1\n", "ends at line 7"),
        ("", "no numbers"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(text, message, tmp_path):
    (path := tmp_path / "my.qc").write_text(text)
    with pytest.raises(InputError, match=message):
        Ldpc(path)
