"""The printed Verilog equals Amaranth's own netlist, by proof, and a person can read it."""

import operator
import random
import re

import pytest
from amaranth.back import rtlil
from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal
from amaranth.lib import wiring

from ciftn import Design
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import CORES
from ciftn_hdl.synth import yowasp
from ciftn_hdl.verilog.modules import modules
from ciftn_hdl.verilog.netlist import Netlist

BINARY = "add sub mul and_ or_ xor eq ne lt le gt ge"
EVIDENCE = [(core, spec) for core, kind in CORES.items() for spec in kind.evidence]


def expression(rng, leaves, depth):
    if not depth or rng.random() < 0.1:
        return rng.choice(leaves) if rng.random() < 0.85 else Const(rng.randint(-9, 9))
    a, b, c = (expression(rng, leaves, depth - 1) for _ in range(3))
    start, small = rng.randrange(len(a)), b.as_unsigned()[:2]
    forms = [
        *(lambda name=name: getattr(operator, name)(a, b) for name in BINARY.split()),
        *(lambda: -a, lambda: ~a, lambda: abs(a), a.any, a.all, a.xor, a.as_signed, a.as_unsigned),
        lambda: a[start : rng.randint(start + 1, len(a))],
        lambda: a.shift_right(start),
        lambda: a.shift_left(2),
        lambda: a << small,
        lambda: a >> small,
        lambda: a.as_unsigned().word_select(small, 2),
        lambda: Const(rng.getrandbits(4), 4).bit_select(small, 1),
        lambda: Cat(a, b, b),
        lambda: Mux(a, b, c),
    ]
    value = rng.choice(forms)()
    return value if len(value) <= 12 else value[:12]


class Random(wiring.Component):
    def __init__(self, seed):
        self.seed, rng = seed, random.Random(seed)
        shapes = [Shape(rng.randint(1, 9), rng.random() < 0.5) for _ in range(120)]
        inputs = {f"x{n}": wiring.In(Shape(1 + n // 2, n % 2 == 1)) for n in range(8)}
        super().__init__(inputs | {f"y{n}": wiring.Out(shape) for n, shape in enumerate(shapes)})

    def elaborate(self, platform):
        m, rng = Module(), random.Random(self.seed)
        leaves = [getattr(self, f"x{n}") for n in range(8)]
        for n in range(120):
            y, domain = getattr(self, f"y{n}"), m.d.sync if n % 6 == 0 else m.d.comb
            target = Signal(
                y.shape(), init=-y.shape().signed or 1, name=f"t{n}", reset_less=n % 12 == 0
            )
            m.d.comb += y.eq(target)
            if n % 3:
                domain += target.eq(expression(rng, leaves, 3))
                continue
            with m.If(expression(rng, leaves, 1).as_unsigned()):
                domain += target.eq(expression(rng, leaves, 2))
                with m.If(rng.choice(leaves[::2])):
                    domain += target[len(y) // 2 :].eq(expression(rng, leaves, 1))
            with m.Elif(rng.choice(leaves[::2])):
                pass
            with m.Else(), m.Switch(leaves[4]):
                with m.Case("1-0", 3):
                    domain += target[0].eq(expression(rng, leaves, 1))
                with m.Default():
                    domain += target.eq(expression(rng, leaves, 1))
        return m


def equal(make, folder, method, edit=lambda text: text):
    (folder / "gold.il").write_text(rtlil.convert(make(), name="gold", emit_src=False))
    (folder / "gate.v").write_text(edit(modules(Netlist(make()), "gate")))
    read = "read_rtlil gold.il; read_verilog gate.v; proc -norom; opt_clean"
    try:
        yowasp.yosys(f"{read}; {method}", folder)
    except yowasp.ToolError as error:
        assert "proof did fail" in error.log, error.log
        return False
    return True


def for_clocks(count):
    miter = "miter -equiv -flatten gold gate_core both; hierarchy -top both; opt -fast"
    return f"{miter}; sat -verify -prove trigger 0 -set-init-zero -seq {count}"


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 30))]
)
def test_random_expressions_and_statements(seed, tmp_path):
    assert equal(lambda: Random(seed), tmp_path, for_clocks(2))


def test_that_proof_can_fail(tmp_path):
    def unsigned(text):
        return text.replace("$signed", "$unsigned")

    assert not equal(lambda: Random(0), tmp_path, for_clocks(2), unsigned)


@pytest.mark.parametrize(("core", "spec"), EVIDENCE)
def test_every_block_has_a_comment_and_every_register_a_name(core, spec):
    text = to_verilog(Design(spec.replace(name="mine")), core)
    names = re.findall(r"^module (\w+)", text, re.MULTILINE)
    assert len(names) >= 5 and all(name.startswith(f"mine_{core}") for name in names)
    assert len(re.findall(r"^// \w.+\.\nmodule ", text, re.MULTILINE)) == len(names) - 1
    declared = re.findall(r"\b(reg|wire) (?:signed )?(?:\[\S+\] )?([^ ;,\n]+)", text)
    assert all(re.fullmatch(r"([a-z]{2}|[io]__|[sm]_axi)\w+", name) for _, name in declared)
    assert not [name for kind, name in declared if kind == "reg" and re.search(r"_\d+$", name)]
    for_people = [line for line in text.splitlines() if "localparam DESIGN" not in line]
    assert "(* init" not in text and max(map(len, for_people)) <= 100
