"""The tables of docs/fpga.md, from place and route. Give some of their names to run only those."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ciftn import Design, Spec
from ciftn_hdl import synthesise, write_bundle

Row = tuple[str, dict[str, Any], str, int]
"""A core, the keys that differ from the defaults, a device, and the number of seeds."""

ECP5 = "ecp5-45k"
CODED: dict[str, Any] = {"code": "ldpc-3/4", "lanes": 4}
JOINT = CODED | {"detector": "joint", "tau": 0.375}
MODEM: dict[str, Any] = {"code": "ldpc-3/4", "tau": 0.375, "framing": "packet"}
SMALL = MODEM | {"clocks_per_sample": 4}
WIDE: dict[str, Any] = {"samples_per_clock": 32}
QPSK_TRELLIS: dict[str, Any] = {"modulation": "qpsk", "detector": "trellis", "tau": 0.75}
TABLES: dict[str, list[Row]] = {
    "headline": [
        ("detector", {}, ECP5, 3),
        ("detector", {"lanes": 8}, ECP5, 3),
        ("tx", {}, ECP5, 3),
        ("rx", {}, ECP5, 3),
        ("detector", {"detector": "pair", "lanes": 16}, ECP5, 3),
        ("detector", {"detector": "trellis", "tau": 0.375, "lanes": 8}, ECP5, 3),
        ("rx", {"modulation": "qpsk"}, ECP5, 3),
        ("detector", {"modulation": "qpsk", "detector": "pair", "tau": 1}, ECP5, 3),
        ("detector", {"modulation": "qpsk", "detector": "pair", "lanes": 16}, ECP5, 3),
        ("detector", QPSK_TRELLIS, ECP5, 3),
    ],
    "wide": [
        *(
            (core, WIDE | {"modulation": "qpsk", "detector": "pair"}, ECP5, 3)
            for core in ("tx", "rx")
        ),
        ("rx", WIDE, ECP5, 3),
        ("detector", {"lanes": 16}, ECP5, 3),
        ("rx", WIDE | {"modulation": "qpsk", "detector": "pair", "tau": 1}, ECP5, 3),
        ("rx", WIDE | {"detector": "pair"}, ECP5, 3),
        ("rx", QPSK_TRELLIS | {"samples_per_clock": 2}, ECP5, 3),
        ("rx", WIDE | {"detector": "trellis", "tau": 0.375}, ECP5, 3),
        ("rx", JOINT | {"samples_per_clock": 4}, ECP5, 3),
    ],
    "folded": [("rx", {"sps": 4, "adc_bits": 12, "clocks_per_sample": 4}, "ice40-up5k", 3)],
    "coded": [
        ("encoder", CODED, ECP5, 3),
        ("decoder", CODED, ECP5, 3),
        ("decoder", JOINT, ECP5, 3),
        ("rx", JOINT | {"samples_per_clock": 4}, ECP5, 3),
    ],
    "modem": [
        *((core, SMALL, ECP5, 3) for core in ("modulator", "demodulator")),
        ("demodulator", MODEM, ECP5, 1),
        ("transceiver", SMALL, ECP5, 1),
        ("demodulator", {"framing": "packet", "clocks_per_sample": 4}, ECP5, 3),
    ],
    "growth": [
        *(("detector", {"lanes": lanes}, ECP5, 1) for lanes in (2, 4)),
        *(("detector", {"taps": taps}, ECP5, 1) for taps in (2, 4, 12)),
        *(("detector", {"input_bits": bits}, ECP5, 1) for bits in (4, 8, 12)),
        *(
            ("detector", {"detector": "trellis", "tau": 0.375, "states": n}, ECP5, 1)
            for n in (4, 32)
        ),
        *((core, {"samples_per_clock": 4}, ECP5, 1) for core in ("tx", "rx")),
    ],
    "devices": [
        (core, {}, device, 3)
        for device in ("ice40-hx8k", "ice40-up5k", "xc7")
        for core in ("tx", "detector", "rx")
    ],
    "coded-devices": [
        ("encoder", CODED, "ice40-hx8k", 1),
        ("modulator", SMALL, "ice40-hx8k", 1),
        ("encoder", CODED, "xc7", 0),
        *(("decoder", keys, "xc7", 0) for keys in (CODED, JOINT)),
        ("modulator", SMALL, "xc7", 0),
        *(("demodulator", keys, "xc7", 0) for keys in (SMALL, MODEM)),
        ("transceiver", SMALL, "xc7", 0),
    ],
}


def measure(row: Row) -> str:
    core, keys, device, seeds = row
    with tempfile.TemporaryDirectory() as folder:
        r = synthesise(write_bundle(Design(Spec(**keys)), folder), core, device=device, seeds=seeds)
    spec = ", ".join(f"{key} {value}" for key, value in keys.items()) or "default"
    timing = [f"{r.fmax_mhz:.0f}", f"{r.mbps:.0f}", r.critical_path] if r.fmax_mhz else [""] * 3
    cells = [core, spec, device, r.luts, r.flip_flops, r.dsps, r.rams, *timing]
    return "| " + " | ".join(map(str, cells)) + " |"


for name in sys.argv[1:] or TABLES:
    print(f"\n{name}\n")
    print("| Core | Spec | Device | LUTs | FFs | DSPs | RAMs | MHz | Mb/s | Critical path |")
    print("|---" * 10 + "|")
    with ThreadPoolExecutor(2) as pool:
        for line in pool.map(measure, TABLES[name]):
            print(line, flush=True)
