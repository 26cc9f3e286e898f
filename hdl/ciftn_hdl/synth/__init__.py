"""Synthesis, and place and route, of the Verilog files of a bundle."""
