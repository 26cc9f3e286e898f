"""Evidence beyond co-simulation: proofs, the synthesised netlist, and injected faults."""
