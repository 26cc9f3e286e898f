"""Verilog that a person can read, printed from Amaranth's statements.

Amaranth's own back end goes through a cut-down Yosys, which gives every operator a numbered wire
and has none of the passes that could fold those away. The tests prove this printer's output
equal to Amaranth's netlist, on random expressions and statements.
"""
