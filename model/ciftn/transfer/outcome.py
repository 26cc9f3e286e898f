"""What is known of the files in a reception, and what may be said of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

_MOST_PROBLEMS, _MOST_LISTED = 10, 20


@dataclass(eq=False)
class Heard:
    """What has been heard from one run of a sender, with records or without."""

    highest_number: int = -1
    """Of its packets, or of its records in a burst."""
    has_end: bool = False
    repeats: int = 0
    strays: int = 0
    """Failed packets beside it, for which its numbers leave no room."""


def listed(spans: Sequence[range]) -> str:
    """Such as: 0 to 299, 412, 600 to 899."""
    words = [f"{s[0]} to {s[-1]}" if len(s) > 1 else f"{s[0]}" for s in spans[:_MOST_LISTED]]
    if len(spans) > _MOST_LISTED:
        words.append(f"and {len(spans) - _MOST_LISTED:,} more gaps")
    return ", ".join(words)


@dataclass
class Outcome:
    files: int = 0
    repeats: int = 0
    missing: int = 0
    """Packets or records: at least so many."""
    strays: int = 0
    """Failed packets that are of no file that was heard."""
    has_bare_packets: bool = False
    problems: list[str] = field(default_factory=list)
    """The first few, a sentence each."""
    problem_count: int = 0

    def count(self, heard: Heard) -> None:
        """A run of which no more will be heard."""
        self.repeats += heard.repeats
        # A sender that loops may have begun a turn of which nothing passed.
        excused = max(heard.highest_number, 1) if heard.repeats else 0
        self.strays += max(heard.strays - excused, 0)

    def report(self, problem: str) -> None:
        self.problem_count += 1
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(problem)

    @property
    def faults(self) -> int:
        """0 only if the output is exactly what was sent."""
        return max(self.missing + self.strays, self.problem_count)

    def sentences(self) -> list[str]:
        """What is wrong."""
        said = self.problems.copy()
        if self.problem_count > len(said):
            said.append(f"There are {self.problem_count - len(said):,} more such faults")
        if self.strays:
            said.append(
                f"{self.strays:,} of the failed packets are of no file that was heard, so another "
                "file may be missing"
            )
        return said
