from ciftn import Design
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import module_name
from ciftn_sim.cosim.bulk import Bulk
from ciftn_sim.cosim.case import verdict
from ciftn_sim.cosim.packets import stimulus_for


def check(spec, core, folder):
    """Hold the emitted Verilog to the model, in the compiled bench. Gives that, for more."""
    design, source = Design(spec), folder / "core.v"
    source.write_text(to_verilog(design, core))
    stimulus = stimulus_for(design, core, seed=7)
    bench = Bulk(source, module_name(design, core), brief=True)
    for case in (*stimulus.directed(), *stimulus.random(40_000, 20_000), stimulus.steady(3000)):
        assert verdict(case, bench.run(case)) is None, case.name
    return bench, stimulus
