"""One share for the whole of a search for word lengths, from the shares of its stages."""

from collections.abc import Sequence

from .study import Progress
from .words import Word

SYNTHESISING = "Synthesising (Yosys's first run takes a minute more)"


class Overall:
    """A `Progress` that tells another. Its share never falls, though some stages are run again."""

    def __init__(self, words: Sequence[Word], tell: Progress, *, synthesis: bool) -> None:
        self._tell, self._share = tell, 0.0
        self._work = {
            "Finding the target BER": 2,
            **{f"Scanning {word.key}": 8 if word.full_scale else 2 for word in words},
            "Trying combinations": 12,
            "Lengthening a near miss": 1,
            "Shortening further": 16,
            "Confirming on fresh noise": 12,
            SYNTHESISING: 40 * synthesis,
            "Drawing the curves": 2,
            "Splitting the loss": 3 * len(words),
            "Varying one thing at a time": 4 * len(words),
        }
        """Roughly, and in the order of the stages."""

    def __call__(self, stage: str, share: float) -> None:
        work = list(self._work.values())
        place = list(self._work).index(stage)
        self._share = max(self._share, (sum(work[:place]) + share * work[place]) / sum(work))
        self._tell(stage, self._share)
