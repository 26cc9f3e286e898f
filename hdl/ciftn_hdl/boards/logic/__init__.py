"""A board's top level, as portable Verilog. The bitstream and the simulation share its text."""
