import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module, Signal, signed
from amaranth.sim import Simulator

from ciftn.fixed import formats
from ciftn_hdl.parts.arithmetic import Term, is_below, narrow, tables, total
from ciftn_hdl.parts.pipeline import Pipeline


def for_every_input(width, build):
    """build(p, x) gives values; this gives them, settled, for every x from the most negative."""
    m, x, seen = Module(), Signal(signed(width)), []
    m.domains.sync = ClockDomain()
    outputs = build(Pipeline(m), x)

    async def bench(ctx):
        for value in range(-(1 << width - 1), 1 << width - 1):
            ctx.set(x, value)
            await ctx.tick().repeat(5)
            seen.append([ctx.get(output) for output in outputs])

    sim = Simulator(m)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    return np.array(seen)


def test_is_below_for_every_value_and_limit():
    limits = np.arange(-18, 19)
    seen = for_every_input(5, lambda p, x: [is_below(x, int(limit)) for limit in limits])
    assert np.array_equal(seen, np.arange(-16, 16)[:, None] < limits)


@pytest.mark.parametrize(("drop", "bits"), [(0, 1), (2, 3), (-1, 5), (1, 8), (8, 2)])
def test_narrow_is_the_models(drop, bits):
    seen = for_every_input(7, lambda p, x: [narrow(p, Term.word(x, 0), drop, bits, "y").value])
    expected = np.empty(128, np.int8)
    formats.narrow(np.arange(-64, 64, dtype=np.int32), drop, bits, expected)
    assert np.array_equal(seen[:, 0], expected >> 8 - bits)


def test_a_weighted_sum_is_exact_and_its_range_is_tight():
    weights, terms = [6, -40, 0, 18, -2, 100, -7], []

    def build(p, x):
        bits = [(bit, [weight]) for bit, weight in zip(x, weights, strict=True)]
        terms.append(total(p, tables(p, bits, 0, "table", constant=-3), "sum"))
        return [terms[0].number]

    seen = for_every_input(7, build)[:, 0]
    assert np.array_equal(seen, (np.arange(-64, 64)[:, None] >> np.arange(7) & 1) @ weights - 3)
    assert (terms[0].low, terms[0].high) == (seen.min(), seen.max())
