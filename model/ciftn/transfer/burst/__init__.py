"""One aligned burst: its layout, and receiving it."""
