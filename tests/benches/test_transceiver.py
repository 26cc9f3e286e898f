"""ciftn_transceiver under cocotb, with a radio whose clock is its own.

The kit works the two streams and the reset, and cocotbext-axi the registers.
"""

import logging
from contextlib import asynccontextmanager

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from benches.running import SLOW_ICARUS, SLOW_VERILATOR, attach, run_on_core
from ciftn import Design, Modulator, Spec
from ciftn.beats import board_registers
from ciftn_sim.testbench import Bench

DESIGN = Design(
    Spec(modulation="qpsk", tau=0.75, code="ldpc-13/16", framing="packet", radio="ad9361")
)
REGISTERS = board_registers(DESIGN)
ACLK_NS = 10


class Radio:
    """An AD9361 whose DAC is wired to its ADC, 12 dB down. It moves a sample in `every` clocks."""

    def __init__(self, dut, period_ns, every=1):
        self.dut = dut
        self.every = every
        self.clock = Clock(dut.radio_clk, period_ns, "ns")
        self.sent = []
        dut.adc_valid.value = dut.dac_valid.value = dut.adc_i.value = dut.adc_q.value = 0
        cocotb.start_soon(self._convert())

    async def _convert(self):
        dut, clocks = self.dut, 0
        while True:
            await RisingEdge(dut.radio_clk)
            dut.adc_valid.value = dut.dac_valid.value
            if dut.dac_valid.value:
                i, q = dut.dac_i.value.to_signed(), dut.dac_q.value.to_signed()
                self.sent.append((i, q))
                dut.adc_i.value, dut.adc_q.value = i >> 6, q >> 6
            clocks += 1
            dut.dac_valid.value = clocks % self.every == 0

    def bursts(self):
        """What the DAC took, cut at each long silence."""
        sent = np.array(self.sent).reshape(-1, 2)
        loud = np.flatnonzero(sent.any(axis=1))
        runs = np.split(loud, np.flatnonzero(np.diff(loud) > 50) + 1)
        return [sent[run[0] : run[-1] + 1].tolist() for run in runs if len(run)]

    async def wait_for_samples(self, count):
        while sum(map(any, self.sent)) < count:
            await ClockCycles(self.dut.aclk, 100)


def on_the_air(*payloads):
    modulate = Modulator(DESIGN)
    samples = np.concatenate([modulate(payload) for payload in payloads])
    loud = np.flatnonzero(samples.any(axis=1))
    return samples[loud[0] : loud[-1] + 1].tolist()


class Processor:
    def __init__(self, dut):
        logging.getLogger(f"cocotb.{dut._name}.s_axi").setLevel(logging.ERROR)
        bus = AxiLiteBus.from_prefix(dut, "s_axi")
        self.master = AxiLiteMaster(bus, dut.aclk, dut.aresetn, reset_active_level=False)

    async def read(self, name):
        return await self.master.read_dword(REGISTERS[name].address)

    async def write(self, name, value):
        await self.master.write_dword(REGISTERS[name].address, value)

    async def gaps(self):
        return await self.read("count_overruns"), await self.read("count_underruns")


@asynccontextmanager
async def transceiver(dut, idle=0.3):
    async with Bench(dut, DESIGN, period_ns=ACLK_NS, hang_clocks=40_000) as bench:
        source, sink = attach(bench, "transceiver", idle=idle)
        processor = Processor(dut)
        await bench.reset(clocks=1)
        yield bench, source, sink, processor


@cocotb.test()
@cocotb.parametrize((("period_ns", "every"), [(4.1, 4), (9.7, 2), (10, 1), (10.3, 1), (27, 1)]))
async def packets_pass_whole_at_any_ratio_of_clocks(dut, period_ns, every):
    """The bytes come slowly, and no register is written."""
    radio = Radio(dut, period_ns, every)
    radio.clock.start()
    async with transceiver(dut, idle=0.99) as (_, source, sink, processor):
        source.send(b"one slow packet")
        await sink.receive()
        assert radio.bursts() == [on_the_air(b"one slow packet")]
        assert await processor.gaps() == (0, 0)


@cocotb.test()
async def a_packet_waits_for_a_late_clock_and_outlasts_one_that_stops(dut):
    radio = Radio(dut, 13)
    async with transceiver(dut) as (bench, source, _, processor):
        source.send(b"first")
        source.send(b"second")
        await ClockCycles(dut.aclk, 1000)
        assert await processor.read("state") == 0
        for samples in (300, 1900):
            radio.clock.start()
            await radio.wait_for_samples(samples)
            radio.clock.stop()
            await ClockCycles(dut.aclk, 700)
            assert await processor.gaps() == (0, 0)
        radio.clock.start()
        await bench.drain()
        assert radio.bursts() == [on_the_air(b"first", b"second")]


@cocotb.test()
@cocotb.parametrize(period_ns=[3.1, 41], stops=[False, True])
async def one_clock_of_reset_in_mid_packet_leaves_nothing_behind(dut, period_ns, stops):
    radio = Radio(dut, period_ns, every=4 if period_ns < ACLK_NS else 1)
    radio.clock.start()
    async with transceiver(dut) as (bench, source, sink, processor):
        source.send(b"cut off")
        await radio.wait_for_samples(500)
        source.send(b"never ended", last=False)
        await ClockCycles(dut.aclk, 50)
        if stops:
            radio.clock.stop()
        await bench.reset(clocks=1)
        radio.sent.clear()
        assert (dut.dac_i.value, dut.dac_q.value) == (0, 0)
        source.send(b"after the reset")
        if stops:
            await ClockCycles(dut.aclk, 200)
            radio.clock.start()
        await sink.receive()
        assert radio.bursts() == [on_the_air(b"after the reset")]
        assert await processor.gaps() == (0, 0)


@cocotb.test()
async def no_packet_starts_while_the_dac_is_too_fast(dut):
    radio = Radio(dut, 9.52)  # 5% faster than aclk
    radio.clock.start()
    async with transceiver(dut) as (_, source, sink, processor):
        source.send(b"held back")
        await ClockCycles(dut.aclk, 4000)
        overruns, underruns = await processor.gaps()
        assert overruns > 0 and underruns > 0 and radio.bursts() == []
        radio.every = 2
        await sink.receive()
        assert radio.bursts() == [on_the_air(b"held back")]


@cocotb.test()
async def frozen_counts_agree_with_each_other_while_a_test_runs_with_no_radio(dut):
    Radio(dut, 10)
    async with Bench(dut, DESIGN, period_ns=ACLK_NS) as bench:
        bench.source("s_axis", "transceiver.input")
        bench.sink("m_axis", "transceiver.output")
        processor = Processor(dut)
        await bench.reset()
        assert (await processor.master.read(0x3C, 4)).resp == AxiResp.SLVERR
        assert (await processor.master.write(0x00, bytes(4))).resp == AxiResp.SLVERR
        await processor.write("test_bytes", 8)
        await processor.write("mode", REGISTERS["mode"].mask("loopback", "send", "check"))
        await ClockCycles(dut.aclk, 6000)
        await processor.write("control", REGISTERS["control"].mask("freeze"))
        sent = await processor.read("test_sent")
        await ClockCycles(dut.aclk, 4000)
        assert 0 < await processor.read("test_good") <= sent == await processor.read("test_sent")
        await processor.write("control", 0)
        assert await processor.read("test_good") > sent


@pytest.mark.parametrize("simulator", [SLOW_ICARUS, SLOW_VERILATOR])
def test_transceiver(simulator, tmp_path):
    run_on_core(DESIGN, "transceiver", __file__, simulator, tmp_path)
