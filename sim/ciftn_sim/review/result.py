"""`Review`: what a design review found."""

from dataclasses import asdict, dataclass
from typing import Any

import ciftn
from ciftn import Design, Impairments
from ciftn.link.spectra import MaskCheck
from ciftn.support.text import html_table

from ..ber.statistics import Estimate
from ..ber.sweep import Curve
from ..junit import Verdict
from ..ranges.measure import Ranges
from .checks import NO_LIMIT, Check
from .hardware import Cosimulated, Placed
from .loss import Shares, TotalLoss

FORMAT_VERSION = 1


def _plain(shares: Shares) -> dict[str, Any]:
    return {name: share and asdict(share) for name, share in shares.items()}


@dataclass(frozen=True)
class Review:
    """The result of `review_design`."""

    design: Design
    impairments: Impairments
    checks: list[Check]
    loss: TotalLoss
    ranges: Ranges
    mask: MaskCheck | None
    cores: dict[str, dict[str, Any]]
    """Each one's entry in the manifest, and the SHA-256 of its Verilog."""
    cosimulated: dict[str, Cosimulated]
    placed: dict[str, Placed]
    own_tests: list[Verdict]

    @property
    def passed(self) -> bool:
        """No limit was missed, and every figure could be had."""
        return not any(check.is_bad for check in self.checks)

    @property
    def total_loss_db(self) -> Estimate | None:
        return self.loss.total

    @property
    def table(self) -> tuple[list[str], list[list[str]]]:
        rows = [[each.subject, each.figure, each.limit, each.verdict] for each in self.checks]
        return ["What", "Figure", "Limit", "Verdict"], rows

    def _repr_html_(self) -> str:
        return html_table(*self.table)

    @property
    def verdicts(self) -> list[Verdict]:
        """A figure with no limit is a case that was skipped."""
        of_checks = [
            Verdict(
                "review", each.subject, str(each) if each.is_bad else None, each.verdict == NO_LIMIT
            )
            for each in self.checks
        ]
        cases = [case for found in self.cosimulated.values() for case in found.cases]
        return [*of_checks, *cases, *self.own_tests]

    def _of_core(self, core: str) -> dict[str, Any]:
        checked = self.cosimulated[core].checked
        synthesis = self.placed[core].synthesis if core in self.placed else None
        return {
            **{key: self.cores[core][key] for key in ("module", "sha256", "latency_clocks")},
            "cosim": checked and asdict(checked),
            "synthesis": synthesis and asdict(synthesis),
        }

    def to_data(self) -> dict[str, Any]:
        """review.json."""
        loss = self.loss
        return {
            "format_version": FORMAT_VERSION,
            "generator": f"ciftn {ciftn.__version__}",
            "passed": self.passed,
            "at_ber": loss.at_ber,
            "total_loss_db": loss.total and asdict(loss.total),
            "shares_at_ber": loss.shares_at_ber,
            "loss_by_word_db": _plain(loss.by_word),
            "loss_by_impairment_db": _plain(loss.by_impairment),
            "checks": [asdict(check) for check in self.checks],
            "cores": {core: self._of_core(core) for core in self.cores},
            "words": [word.row for word in self.ranges.words.values()],
            "mask": self.mask and self.mask.describe(),
            "spec": self.design.spec.model_dump(),
            "impairments": Curve("", self.design.spec, "fixed", self.impairments).amounts,
        }
