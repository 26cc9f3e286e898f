"""From bits to waveform, and back to soft bits."""
