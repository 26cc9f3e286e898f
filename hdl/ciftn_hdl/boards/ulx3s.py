"""Radiona's ULX3S: an ECP5 of speed grade 6, with a 25 MHz oscillator and an FTDI serial port."""

from typing import Any

from .board import Board, Clock

_OSCILLATOR_HZ = 25_000_000
_MULTIPLIER = 3
_VCO_DIVIDER = 8
"""The PLL's own oscillator then runs at 600 MHz, in the middle of its range."""


def _pll(module: Any, oscillator: Any) -> Clock:
    """The settings are those that Project Trellis's `ecppll` gives for 25 to 75 MHz."""
    from amaranth.hdl import Instance, Signal

    clock = Clock(Signal(name="pll_clock"), Signal(name="pll_locked"))
    module.submodules.pll = Instance(
        "EHXPLLL",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_CLKI_DIV=1,
        p_CLKFB_DIV=_MULTIPLIER,
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=_VCO_DIVIDER,
        p_CLKOP_CPHASE=_VCO_DIVIDER // 2,
        p_FEEDBK_PATH="CLKOP",
        i_RST=0,
        i_STDBY=0,
        i_CLKI=oscillator,
        i_CLKFB=clock.signal,
        o_CLKOP=clock.signal,
        o_LOCK=clock.is_stable,
    )
    return clock


def _ulx3s(size: int) -> Board:
    return Board(
        name=f"ulx3s-{size}f",
        platform=f"amaranth_boards.ulx3s:ULX3S_{size}F_Platform",
        nextpnr_flags=f"--{size}k --package CABGA381 --speed 6",
        clock_hz=_OSCILLATOR_HZ * _MULTIPLIER,
        loader="openFPGALoader -b ulx3s",
        make_clock=_pll,
        # This is wifi_gpio0. If it is low, the ESP32 may load its own bitstream over ours.
        held_high=(("esp32", "gpio0"),),
    )


ULX3S_85F = _ulx3s(85)
ULX3S_45F = _ulx3s(45)
