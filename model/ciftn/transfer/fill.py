"""Silence for a radio that must be fed, without a backlog that would hold up the next packet."""

import math
import time
from collections.abc import Callable

_BACKLOG_SECONDS = 0.02
_MEMORY_SECONDS = 1.0
_LEAST_SAMPLES = 64
_POLL_SECONDS = 0.001


class Filler:
    """The radio's rate is not known, so it is measured, from how fast the samples are taken."""

    def __init__(self, unread_samples: Callable[[], int]) -> None:
        self._unread_samples = unread_samples
        self._recent_samples = 0.0
        """Those that have gone, each fading with its age."""
        self._counted_at = time.monotonic()

    def count(self, samples: int) -> None:
        now = time.monotonic()
        fading = math.exp((self._counted_at - now) / _MEMORY_SECONDS)
        self._recent_samples, self._counted_at = self._recent_samples * fading + samples, now

    def samples_due(self) -> int:
        """Of silence. If the pipe still holds enough, it waits a moment, and gives 0."""
        self.count(0)
        rate = self._recent_samples / _MEMORY_SECONDS
        enough = max(round(rate * _BACKLOG_SECONDS), _LEAST_SAMPLES)
        if self._unread_samples() < enough:
            return enough
        time.sleep(_POLL_SECONDS)
        return 0
