"""Every scenario in one module, which is how cocotb takes its tests."""

from . import mistakes, ports, scoreboard, strobes, timing

for module in (ports, strobes, timing, scoreboard, mistakes):
    globals().update({name: each for name, each in vars(module).items() if name[0] != "_"})
