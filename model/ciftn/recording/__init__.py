"""Bytes to IQ files and back. docs/files.md describes the formats."""
