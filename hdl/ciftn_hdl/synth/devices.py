"""The table of devices."""

from dataclasses import dataclass

from ciftn import InputError

DEFAULT_DEVICE = "ecp5-45k"


@dataclass(frozen=True)
class Family:
    synth: str
    """The Yosys command."""
    nextpnr: str | None
    """None where only Yosys's counts are to be had."""
    luts: str
    """Patterns for the names of cells: nextpnr's if it has run, and Yosys's."""
    flip_flops: str
    dsps: str
    rams: str
    prepare: str = ""
    """Yosys commands between synthesis and nextpnr."""
    flags_when_crowded: str = ""
    """nextpnr's, for a core that has block RAM or very many LUTs."""
    max_minutes: float = 90
    """For one run of nextpnr, unless the user says otherwise. On a full chip it may never end."""


ECP5 = Family(
    "synth_ecp5",
    "nextpnr_ecp5",
    "TRELLIS_COMB",
    "TRELLIS_FF",
    "MULT18X18D",
    "DP16KD",
    # The default placer leaves the decoder so crowded that routing it can take hours.
    # It also gives a wide filter longer wires.
    flags_when_crowded="--placer static",
)
ICE40 = Family(
    "synth_ice40 -dsp",
    "nextpnr_ice40",
    "ICESTORM_LC",
    r"SB_DFF\w*",
    "ICESTORM_DSP",
    "ICESTORM_RAM",
    # nextpnr-ice40 has no out-of-context mode, and a core has more ports than the chip has pins.
    prepare="delete -port */s_axi* */m_axis_* */adc_* */dac_*",
    max_minutes=10,
)
XC7 = Family(
    "synth_xilinx -family xc7 -flatten -noiopad",
    None,
    r"LUT\d|INV|SRL\w+|RAM\d+[MX]\w*",
    r"FD[RSCP]E",
    "DSP48E1",
    r"RAMB\w+",
)


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    flags: str = ""


_DEVICES = [
    *(
        Device(
            f"ecp5-{size}{'' if speed == 8 else f'-{speed}'}",
            ECP5,
            f"--{size} --package CABGA381 --speed {speed} --out-of-context --freq 300",
        )
        for size in ("25k", "45k", "85k")
        for speed in (8, 7, 6)
    ),
    Device("ice40-hx8k", ICE40, "--hx8k --package ct256 --freq 150"),
    Device("ice40-up5k", ICE40, "--up5k --package sg48 --freq 60"),
    Device("xc7", XC7),
]
DEVICE_HELP = (
    "ecp5-25k, ecp5-45k, ecp5-85k (speed grade 8; append -7 or -6), ice40-hx8k, ice40-up5k, xc7"
)


def device_named(name: str) -> Device:
    """Also takes `ecp5` for the default, and `up5k` for `ice40-up5k`."""
    wanted = {"ecp5": DEFAULT_DEVICE}.get(name.lower(), name.lower()).removesuffix("-8")
    for device in _DEVICES:
        if device.name in (wanted, f"ice40-{wanted}"):
            return device
    raise InputError(f"there is no device {name!r}; choose from {DEVICE_HELP}")
