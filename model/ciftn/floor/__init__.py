"""Error floors: the BER that a link has with no noise at all, and defaults that have none."""
