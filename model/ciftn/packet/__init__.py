"""Packets, and the receiver that finds them in an endless stream. See docs/packets.md."""
