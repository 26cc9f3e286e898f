"""How long a bench waits, unless it is told otherwise."""

HANG_CLOCKS = 10_000
"""Clocks with no beat in or out, after which a design counts as hung."""
QUIET_CLOCKS = 200
"""Clocks of watching for surplus output, once all that is due has come."""
