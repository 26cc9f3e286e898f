"""The Verilog as a second front end, slang, reads it, against what vendors' documents ask of it.

Most checks are also run on a released demodulator, which has the fault that they look for.
"""

import re

import pyslang
import pytest
from pyslang import ast, parsing, syntax

from ciftn import Design, Spec
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import CORES
from hdl.released import released_bundle

MOST_TURNS = 1024
DSP_OPERAND_BITS = 18
# The printer extends each operand itself, so an expression's sign decides nothing.
ABOUT_SIGNS = (pyslang.Diags.SignConversion, pyslang.Diags.ArithOpMismatch)


class Elaborated:
    """Verilog-2005 with no macro defined, as a vendor's tool would meet it."""

    def __init__(self, text):
        lexer, preprocessor = parsing.LexerOptions(), parsing.PreprocessorOptions()
        parser, compiler = parsing.ParserOptions(), ast.CompilationOptions()
        for options in (lexer, preprocessor, parser, compiler):
            options.languageVersion = pyslang.LanguageVersion.v1364_2005
        options = pyslang.Bag([lexer, preprocessor, parser, compiler])
        self._sources = pyslang.SourceManager()
        self._compilation = ast.Compilation(options)
        tree = syntax.SyntaxTree.fromText(text, self._sources, options=options)
        self._compilation.addSyntaxTree(tree)
        self._root = self._compilation.getRoot()
        self._nodes = []
        self._root.visit(self._nodes.append)

    def complaints(self):
        found = [d for d in self._compilation.getAllDiagnostics() if d.code not in ABOUT_SIGNS]
        return pyslang.DiagnosticEngine.reportAll(self._sources, found)

    def every(self, kind):
        return [node for node in self._nodes if isinstance(node, kind)]

    def attributes(self, symbol):
        return {attribute.name for attribute in self._compilation.getAttributes(symbol)}

    def turns(self, loop):
        """The values of a loop's counter, found by running its head."""
        context = ast.EvalContext(self._root, ast.EvalFlags.IsScript)
        context.pushEmptyFrame()
        (start,) = loop.initializers
        (step,) = loop.steps
        context.createLocal(start.left.symbol, pyslang.ConstantValue())
        start.eval(context)
        values = []
        while loop.stopExpr.eval(context).isTrue():
            values.append(int(start.left.eval(context).value))
            step.eval(context)
        return values

    def longest_loop(self):
        others = (ast.WhileLoopStatement, ast.RepeatLoopStatement, ast.ForeverLoopStatement)
        assert not self.every((*others, ast.GenerateBlockArraySymbol)), "these are not counted"
        return max(len(self.turns(loop)) for loop in self.every(ast.ForLoopStatement))

    def operands(self):
        """Of every product, as they are written."""
        products = (
            node
            for node in self.every(ast.BinaryExpression)
            if node.op == ast.BinaryOperator.Multiply
        )
        return [as_written(side) for node in products for side in (node.left, node.right)]

    def kept(self):
        symbols = self.every((ast.VariableSymbol, ast.NetSymbol, ast.ProceduralBlockSymbol))
        return [symbol for symbol in symbols if self.attributes(symbol) & {"keep", "preserve"}]

    def kept_ports(self):
        ports = {port.internalSymbol.hierarchicalPath for port in self.every(ast.PortSymbol)}
        return [symbol.name for symbol in self.kept() if symbol.hierarchicalPath in ports]

    def memories(self):
        return [each for each in self.every(ast.VariableSymbol) if each.type.isUnpackedArray]

    def signed_ports(self):
        (top,) = self._root.topInstances
        return {port.name for port in top.body.portList if port.type.isSigned}


def as_written(expression):
    while isinstance(expression, ast.ConversionExpression):
        expression = expression.operand
    return expression


@pytest.fixture(scope="module")
def cores(coded_bundle):
    return {core: Elaborated((coded_bundle / f"ciftn_{core}.v").read_text()) for core in CORES}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    bundle = released_bundle("modem", tmp_path_factory.mktemp("released"))
    return Elaborated((bundle / "ciftn_demodulator.v").read_text())


@pytest.mark.parametrize("core", CORES)
def test_slang_has_no_complaint(core, cores):
    assert cores[core].complaints() == ""


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("assign y = absent;", "undeclared"),
        ("assign y = {a, a};", "truncates"),
        ("logic b; assign y = a;", "logic"),
    ],
)
def test_slang_can_complain(body, complaint):
    text = f"module m(input wire [3:0] a, output wire [3:0] y); {body} endmodule"
    assert complaint in Elaborated(text).complaints()


@pytest.mark.parametrize("core", CORES)
def test_no_loop_is_too_long_to_unroll(core, cores):
    assert cores[core].longest_loop() <= MOST_TURNS


def test_a_long_loop_is_seen(released):
    assert released.longest_loop() == 8192


@pytest.mark.parametrize("core", CORES)
def test_every_row_of_every_ram_starts_at_zero(core, cores):
    design, cleared = cores[core], {}
    for loop in design.every(ast.ForLoopStatement):
        ram = loop.body.expr.left.value.symbol
        cleared.setdefault(ram.name, []).extend(design.turns(loop))
    rams = [each for each in design.memories() if "rom_style" not in design.attributes(each)]
    assert cleared == {ram.name: list(range(ram.type.fixedRange.width)) for ram in rams}


def test_memories_have_the_attributes_that_vendors_document(cores, released):
    def kinds(design):
        return {tuple(sorted(design.attributes(memory))) for memory in design.memories()}

    documented = {("ramstyle",), ("ram_style", "ramstyle"), ("rom_style",)}
    assert (
        set().union(*(kinds(cores[core]) for core in CORES if core != "transceiver")) == documented
    )
    plain = {
        each.name
        for each in cores["transceiver"].memories()
        if not cores["transceiver"].attributes(each)
    }
    assert plain == {
        "adc_fifo_storage",
        "dac_fifo_storage",
    }  # Amaranth's, with a clock for each port
    assert not kinds(released) & documented


def test_each_product_fits_one_dsp_block_as_it_is_written(cores, released):
    def widest(design):
        return max(operand.type.bitWidth for operand in design.operands())

    assert widest(cores["demodulator"]) == DSP_OPERAND_BITS
    assert widest(released) == 2 * DSP_OPERAND_BITS


def test_no_vendor_is_told_to_keep_a_multipliers_registers(cores, released):
    assert cores["demodulator"].kept() == []
    assert "scaled_value_i" in [symbol.name for symbol in released.kept()]


def test_a_wide_core_keeps_its_twin_registers_but_no_port(cores):
    wide = Elaborated(to_verilog(Design(Spec(detector="pair", lanes=16)), "detector"))
    assert {"offering_kept", "offering_bank1"} <= {symbol.name for symbol in wide.kept()}
    assert wide.complaints() == ""
    for design in (wide, *cores.values()):
        assert design.kept_ports() == []
    faulty = 'module m(input wire c, (* keep = "true" *) output reg y); endmodule'
    assert Elaborated(faulty).kept_ports() == ["y"]


def test_signed_ports_are_declared_and_shown_as_signed(cores, released, coded_bundle):
    signed = {"status_level", "status_cfo", "status_esn0"}
    assert cores["demodulator"].signed_ports() == signed
    assert released.signed_ports() == set()
    for file in ("templates/ciftn_demodulator.veo", "templates/ciftn_demodulator.vho"):
        lines = (coded_bundle / file).read_text().splitlines()
        assert {re.search(r"\w+", line)[0] for line in lines if line.endswith("signed")} == signed
    datasheet = (coded_bundle / "datasheet.html").read_text()
    assert set(re.findall(r"<code>(\w+)</code></td><td>\d+, signed", datasheet)) == signed
