"""The worked example, Table I and Table II."""

import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ciftn import Design, Spec
from ciftn.link.modulation import Modulation
from ciftn.rivals.fde import equalise
from ciftn.rivals.optimal import best_sequence

from ..report.page import Page
from .claims import Claim, judged

_EXAMPLE_SYMBOLS = (1, -1, 1, -1, 1, 1)
_EXAMPLE_OUTPUT = (0.5250, 0.1154, -0.3340, -0.0988, 1.0166, 1.4706)
_AMPLITUDE = 0.5794
# tau: the ISI of conventional FTN, and of CI-FTN.
_TABLE_I = {
    0.9: (0.5388, 0.0464),
    0.8: (0.9727, 0.0649),
    0.7: (1.2913, 0.1552),
    0.6: (1.6580, 0.2349),
    0.5: (1.8547, 0.3718),
    0.4: (2.8911, 0.7278),
}


def worked_example(page: Page) -> list[Claim]:
    modulation = Design(Spec(tau=0.6)).modulation
    g = modulation.pulse.g
    ours = [sum(a * g[abs(k - n)] for n, a in enumerate(_EXAMPLE_SYMBOLS)) for k in range(6)]
    worst = max(abs(np.subtract(ours, _EXAMPLE_OUTPUT)))
    page.heading("The worked example")
    page.text("The matched filter's output for conventional FTN at tau = 0.6, with no noise.")
    rows = (("Paper", _EXAMPLE_OUTPUT), ("Ours", ours))
    page.table(
        ["Symbol", *map(str, _EXAMPLE_SYMBOLS)],
        ([who, *(f"{y:.4f}" for y in ys)] for who, ys in rows),
    )
    close = abs(modulation.amplitude - _AMPLITUDE) < 1e-3
    return [
        judged(
            "Worked example, conventional FTN",
            "six samples",
            f"all within {worst:.4f}",
            worst < 1e-3,
        ),
        judged(
            "Worked example, CI-FTN amplitude",
            str(_AMPLITUDE),
            f"{modulation.amplitude:.4f}",
            close,
        ),
    ]


def worst_isi(modulation: Modulation) -> tuple[float, float]:
    """On a conventional symbol; and on a CI-FTN component, less the help of its partner."""
    g = modulation.pulse.isi(2 * len(modulation.pulse.g) + 2)
    before, after = g[1:-1:2] + g[2::2], g[2:-1:2] + g[3::2]
    outside = abs(before).sum() + abs(after).sum()
    return float(2 * abs(g[1:]).sum()), float(modulation.amplitude * (outside - g[1]))


def table_i(page: Page) -> list[Claim]:
    pulses = {tau: Design(Spec(tau=tau, sps=10, detector="paper")).modulation for tau in _TABLE_I}
    ours = {tau: worst_isi(modulation) for tau, modulation in pulses.items()}
    page.heading("Table I: worst-case ISI")
    page.text(
        "Conventional FTN: twice the sum of |g[k]| over k ≥ 1, at 10 samples a symbol. For "
        "CI-FTN the paper defines no worst case. Ours: every other pair takes the sign that "
        "harms one component most, and the help of that component's partner, A g[1], is taken "
        "off."
    )
    rows = {
        tau: (plain, ours[tau][0], ci, ours[tau][1], _AMPLITUDE, pulses[tau].amplitude)
        for tau, (plain, ci) in _TABLE_I.items()
    }
    page.table(
        ["tau", "Conventional, paper", "Ours", "CI-FTN, paper", "Ours", "Amplitude, paper", "Ours"],
        ([tau, *(f"{x:.4f}" for x in row)] for tau, row in rows.items()),
    )
    plain, ci = abs(np.subtract([*ours.values()], [*_TABLE_I.values()])).max(axis=0)
    low, high = pulses[0.4].amplitude, pulses[0.9].amplitude
    share = ours[0.6][1] / pulses[0.6].amplitude
    own = f"{share:.0%}; its own table gives {_TABLE_I[0.6][1] / _AMPLITUDE:.0%}"
    return [
        judged("Table I, conventional FTN", "six values", f"all within {plain:.4f}", plain < 2e-3),
        judged("Table I, CI-FTN", "six values", f"up to {ci:.2f} apart", ci < 2e-3),
        judged(
            "Table I, amplitude",
            "0.5794 at every tau",
            f"{low:.4f} to {high:.4f}",
            high - low < 2e-3,
        ),
        judged("ISI on a component at tau = 0.6", "47%", own, abs(share - 0.47) < 0.01),
    ]


def _seconds(run: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        run()
        return time.perf_counter() - start

    return min(once() for _ in range(7))


def _slope(x: Sequence[float], seconds: Sequence[float]) -> float:
    """Doublings of the time for each unit of x."""
    return float(np.polyfit(x, np.log2(seconds), 1)[0])


def table_ii(page: Page) -> list[Claim]:
    rng, pulse = np.random.default_rng(0), Design().pulse
    y = rng.standard_normal((1 << 18, 2), np.float32)
    rail, block = y[:, 0].copy(), y.view(np.complex64).reshape(1, -1)

    def paper(n: int, taps: int) -> Callable[[], object]:
        return partial(Design(Spec(taps=taps, span=16)).detector.detect_float, y[:n])

    def fde(n: int, taps: int) -> Callable[[], object]:
        return partial(equalise, block[:, :n], pulse.isi(taps + 1), 0.3)

    def trellis(n: int, taps: int) -> Callable[[], object]:
        return partial(best_sequence, rail[:n], 0.1 * pulse.isi(taps))

    exponents = (14, 15, 16, 17, 18)
    by_n = [
        _slope(exponents, [_seconds(run(1 << e, 6)) for e in exponents])
        for run in (paper, fde, trellis)
    ]
    by_l = [
        _slope((2, 3, 4, 5), [_seconds(run(1 << 16, 1 << e)) for e in (2, 3, 4, 5)])
        for run in (paper, fde)
    ]
    memories = (8, 9, 10, 11, 12)
    per_tap = 2 ** _slope(memories, [_seconds(trellis(1 << 12, taps)) for taps in memories])
    growth = [
        f"N^{by_n[0]:.2f}, L^{by_l[0]:.2f}",
        f"N^{by_n[1]:.2f}, L^{by_l[1]:.2f}",
        f"N^{by_n[2]:.2f}, {per_tap:.2f}^L",
    ]
    claims = [
        judged(
            "Table II, the paper's detector", "O(N L)", growth[0], by_n[0] < 1.25 and by_l[0] < 1.25
        ),
        judged("Table II, MMSE-FDE", "O(N log N)", growth[1], 0.85 < by_n[1] < 1.5),
        judged(
            "Table II, a full trellis",
            "O(2^L N)",
            growth[2],
            by_n[2] < 1.25 and 1.6 < per_tap < 2.4,
        ),
    ]
    page.heading("Table II: how the work grows")
    page.text(
        "Fitted to run times on this machine, for N from 2^14 to 2^18, and L from 4 to 32 (the "
        "trellis: 8 to 12). The times include the work on each pair that does not depend on L. "
        "The trellis is the Viterbi search, which has the same states and branches as BCJR."
    )
    page.table(["", "Paper", "Measured"], ([c.subject, c.paper, c.ours] for c in claims))
    return claims
