import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("spec", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_each_spec_is_valid_and_has_no_error_floor(spec, ciftn):
    status, _, warnings = ciftn("info", "--spec", spec)
    assert (status, warnings) == (0, "")


def test_the_model_script(capsys):
    runpy.run_path(EXAMPLES / "model.py")
    assert float(capsys.readouterr().out.split()[1]) == pytest.approx(1.2e-3, rel=0.25)


def test_the_amaranth_script(capsys):
    runpy.run_path(EXAMPLES / "amaranth_loopback.py")
    assert capsys.readouterr().out == "Hello\n"
