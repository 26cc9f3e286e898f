"""Integer parts that know nothing of this signal."""
