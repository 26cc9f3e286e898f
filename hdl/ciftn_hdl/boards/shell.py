"""What surrounds the top level's Verilog on a real board: its pins, its clock and its reset."""

from typing import Any

from amaranth.hdl import ClockDomain, Const, Elaboratable, Instance, Module, Signal
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer

from ciftn.transceiver.serial_port import BAUD

from .board import Board, Clock
from .logic.top import CLOCKS_PER_BIT_WIDTH

_RESET_CLOCKS = 1 << 10
"""An iCE40's block RAMs do not work for the first few microseconds."""


class Shell(Elaboratable):
    """The first LED is lit once the reset has ended."""

    def __init__(self, board: Board, top: str) -> None:
        self._board = board
        self._top = top

    def elaborate(self, platform: Any) -> Module:
        m, board = Module(), self._board
        uart = platform.request("uart", 0, dir="-")
        ports = {
            "oscillator": io.Buffer("i", platform.request(platform.default_clk, dir="-")),
            "uart_rx": io.Buffer("i", uart.rx),
            "uart_tx": io.Buffer("o", uart.tx),
            "led": io.Buffer("o", platform.request("led", 0, dir="-")),
        }
        for name, buffer in ports.items():
            m.submodules[name] = buffer
        for resource, pin in board.held_high:
            port = getattr(platform.request(resource, 0, dir="-"), pin)
            m.submodules[pin] = buffer = io.Buffer("o", port)
            m.d.comb += buffer.o.eq(1)
        oscillator = ports["oscillator"].i
        clock = board.make_clock(m, oscillator) if board.make_clock else Clock(oscillator, Const(1))
        m.domains.sync = sync = ClockDomain(reset_less=True)  # configuration sets every register
        m.d.comb += sync.clk.eq(clock.signal)

        is_stable = Signal()
        m.submodules.lock = FFSynchronizer(clock.is_stable, is_stable)
        stable_clocks = Signal(range(_RESET_CLOCKS + 1))
        is_running = stable_clocks[-1]
        with m.If(~is_stable):
            m.d.sync += stable_clocks.eq(0)
        with m.Elif(~is_running):
            m.d.sync += stable_clocks.eq(stable_clocks + 1)
        m.d.comb += ports["led"].o.eq(is_running)

        m.submodules.board = Instance(
            self._top,
            i_clk=clock.signal,
            i_rst=~is_running,
            i_cable_clk=oscillator,
            i_clocks_per_bit=Const(round(board.clock_hz / BAUD), CLOCKS_PER_BIT_WIDTH),
            i_uart_rx=ports["uart_rx"].i,
            o_uart_tx=ports["uart_tx"].o,
        )
        return m
