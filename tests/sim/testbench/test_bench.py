"""The kit passes sound designs, and each of its checks can fail, with a message that says why."""

import re
from pathlib import Path

import pytest

from ciftn import CheckError
from ciftn_hdl import to_verilog
from ciftn_sim.testbench import simulate
from sim.testbench.scenarios import every, rig

DESIGNS = Path(__file__).parent / "designs"


@pytest.mark.parametrize(
    "simulator",
    [
        pytest.param("icarus", marks=pytest.mark.needs("iverilog")),
        pytest.param("verilator", marks=pytest.mark.slow),
    ],
)
def test_each_scenario_ends_as_it_should(simulator, tmp_path):
    """One test, as the scenarios share a simulation."""
    core = tmp_path / "core.v"
    core.write_text(to_verilog(rig.DESIGN, "detector"))
    wanted = dict(rig.OUTCOMES)
    if simulator == "verilator":  # it has no X
        del wanted["unknown_data"], wanted["unknown_ready"]
    only = rf"\.({'|'.join(wanted)})$"
    sources = [core, *sorted(DESIGNS.iterdir())]
    with pytest.raises(CheckError) as raised:
        simulate(sources, "rig", every.__file__, simulator=simulator, only=only)

    assert str(raised.value).startswith("cocotb tests of rig failed")
    failures = dict(re.findall(r"^(\w+): (.*)", str(raised.value), re.MULTILINE))
    surprises = {}
    for name, message in wanted.items():
        said = failures.get(name, "passed")
        if not re.search(message or "^passed$", said):
            surprises[name] = said
    assert surprises == {}
