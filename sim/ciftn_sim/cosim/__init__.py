"""Running Verilog files against the model."""
