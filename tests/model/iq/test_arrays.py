import h5py
import numpy as np
import pytest
import scipy.io

from ciftn.iq.arrays import of_class
from model.bursts import (
    PAYLOAD,
    SHORT,
    received,
    refused,
    waveform_of,
    words_of,
)


@pytest.mark.parametrize("shape", ["row", "columns", "rows"])
def test_arrays_of_any_usual_shape(shape, tmp_path):
    w = waveform_of()
    array = {"row": w[None], "columns": np.c_[w.real, w.imag], "rows": np.array([w.real, w.imag])}[
        shape
    ]
    np.save(tmp_path / "x.npy", array)
    scipy.io.savemat(tmp_path / "x.mat", {"signal": array, "fs": 1e6})
    assert received(tmp_path / "x.npy") == received(tmp_path / "x.mat") == PAYLOAD


Z = waveform_of(SHORT)


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T.copy()
            pair = [("real", float), ("imag", float)]
            file[name] = value.view(pair) if value.dtype.kind == "c" else value
    with path.open("r+b") as file:  # MATLAB 7.4 wrote this text above the version of 7.3
        file.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM")


def save_octave(path, variables):
    text = "# Created by Octave 9.2.0\n"
    for name, value in variables.items():
        value = np.atleast_2d(value)
        text += f"# name: {name}\n# type: "
        if value.size == 1:
            text += f"scalar\n{value.item()}\n"
        elif value.dtype.kind == "i":
            text += "int16 matrix\n# ndims: 2\n {} {}\n".format(*value.shape)
            text += "".join(f"  {word}\n" for word in value.T.ravel())
        else:
            pairs = value.dtype.kind == "c"
            text += "complex " * pairs + "matrix\n# rows: {}\n# columns: {}\n".format(*value.shape)
            cell = " ({0.real},{0.imag})" if pairs else " {0}"
            text += "".join("".join(map(cell.format, row)) + "\n" for row in value)
        text += "\n\n"
    path.write_text(text)


SAVERS = [
    ("x.mat", scipy.io.savemat),
    ("x.mat", save_v73),
    ("x.mat", save_octave),
    ("x.npz", lambda path, variables: np.savez(path, **variables)),
]


@pytest.mark.parametrize(("name", "save"), SAVERS)
@pytest.mark.parametrize(
    "variables",
    [
        {"x": Z, "fs": 1e6},
        {"t": Z.real, "iq": Z[:, None]},
        {"Q": Z.imag, "I": Z.real, "t": Z.real},
        {"rx_im": Z.imag[:, None], "rx_re": Z.real},
        {"words": words_of(SHORT)},
        {"rows": np.array([Z.real, Z.imag])},
    ],
    ids=",".join,
)
def test_variables_in_each_kind_of_file(variables, name, save, tmp_path):
    save(tmp_path / name, variables)
    assert received(tmp_path / name) == SHORT


@pytest.mark.parametrize(("name", "save"), SAVERS)
def test_unclear_or_damaged_variables(name, save, tmp_path):
    save(path := tmp_path / name, {"a": Z.real, "b": Z.imag})
    refused(path, r"variables \['a', 'b'\]")
    save(path, {"i": Z.real, "q": Z.imag[1:]})
    refused(path, "one length")
    path.write_bytes(path.read_bytes()[:-200])
    refused(path, "cut short")


def test_other_things_named_mat_get_a_remedy(tmp_path):
    (tmp_path / "x.mat").write_bytes(b"Octave-1-L" + PAYLOAD)
    refused(tmp_path / "x.mat", "save -v7")
    np.savetxt(tmp_path / "x.mat", words_of(SHORT))
    refused(tmp_path / "x.mat", "--format csv")


def test_an_unsigned_array_has_its_zero_in_the_middle(tmp_path):
    np.save(tmp_path / "x.npy", (words_of() / 256 + 128).astype("u1"))
    assert received(tmp_path / "x.npy") == PAYLOAD


@pytest.mark.parametrize(("name", "save"), [*SAVERS, ("x.npy", lambda p, v: np.save(p, v["iq"]))])
@pytest.mark.parametrize("dtype", ["i2", "i8"])
def test_arrays_of_integers_are_words(dtype, name, save, tmp_path, ciftn):
    save(tmp_path / name, {"iq": words_of(SHORT).astype(dtype)})
    assert ciftn("channel", name, "y.ci16")[::2] == (0, "")
    assert (tmp_path / "y.ci16").read_bytes() == words_of(SHORT).tobytes()


def test_matlabs_class_decides_and_not_the_type_that_it_packed_the_values_in():
    packed = np.array([[0, 3], [200, 1]], np.uint8)
    assert of_class(packed, "double").dtype.kind == "f"
    assert of_class(np.array([1 - 2j, 3j]), "int16").tolist() == [[1, -2], [0, 3]]
