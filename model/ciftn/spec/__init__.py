"""`Spec`: what the user asks for, and apart from that, what was derived from it."""

from .keys import Spec, choices, limits

__all__ = ["Spec", "choices", "limits"]
