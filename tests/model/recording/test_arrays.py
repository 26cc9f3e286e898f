import numpy as np
import pytest
import scipy.io

from model.recording.bursts import PAYLOAD, received, waveform_of


@pytest.mark.parametrize("shape", ["row", "columns", "rows"])
def test_arrays_of_any_usual_shape(shape, tmp_path):
    w = waveform_of()
    array = {"row": w[None], "columns": np.c_[w.real, w.imag], "rows": np.array([w.real, w.imag])}[
        shape
    ]
    np.save(tmp_path / "x.npy", array)
    scipy.io.savemat(tmp_path / "x.mat", {"signal": array, "fs": 1e6})
    assert received(tmp_path / "x.npy") == received(tmp_path / "x.mat") == PAYLOAD
