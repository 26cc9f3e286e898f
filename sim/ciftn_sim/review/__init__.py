"""A design review: every figure of one design, each against its limit."""
