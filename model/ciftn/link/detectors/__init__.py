"""Our detectors' arithmetic. Each file ends with its entry in the catalogue."""
