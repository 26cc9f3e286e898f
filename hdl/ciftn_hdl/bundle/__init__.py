"""The folder that `ciftn generate` writes."""
