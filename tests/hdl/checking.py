from ciftn import Design
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import module_name
from ciftn_sim.cosim.bulk import Bulk
from ciftn_sim.cosim.case import verdict
from ciftn_sim.cosim.inside import Inside
from ciftn_sim.cosim.targets import stimulus_for


def check(spec, core, folder):
    """Hold the emitted Verilog to the model, in the compiled bench. Gives that, for more."""
    design, source = Design(spec), folder / "core.v"
    source.write_text(to_verilog(design, core))
    stimulus = stimulus_for(design, core, seed=7)
    inside = None
    if core == "demodulator":
        (folder / "watched").mkdir()
        inside = Inside(design, core, source, folder / "watched")
        assert inside.sees_blocks
    source, plusargs = (inside.source, inside.plusargs) if inside else (source, ())
    bench = Bulk(source, module_name(design, core), plusargs=plusargs, brief=True)
    for case in (*stimulus.directed(), *stimulus.random(40_000, 20_000), stimulus.steady(3000)):
        assert verdict(case, bench.run(case)) is None, case.name
        assert not inside or inside.check(case) is None, case.name
    return bench, stimulus
