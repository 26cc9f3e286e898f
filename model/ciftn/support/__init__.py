"""Plumbing that knows nothing of signals."""
