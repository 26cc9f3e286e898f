"""The log of `ciftn rx`: a row of CSV for each packet whose header was good."""

from ciftn.packet.demodulator import Packet

_COLUMNS = {
    # The column's name: the packet's attribute, and its format. None leaves the cell empty.
    "sample": ("sample", "d"),
    "sequence": ("sequence", "d"),
    "bytes": ("size", "d"),
    "ok": ("ok", "d"),
    "esn0_db": ("esn0_db", ".2f"),
    "cfo": ("cfo", ".7f"),
    "clock_ppm": ("clock_ppm", ".1f"),
    "level_dbfs": ("level_dbfs", ".2f"),
    "iterations": ("iterations", ".2f"),
    "more": ("more", "d"),
    "echo_db": ("echo_db", ".1f"),
    "echo_delay": ("echo_delay", ".2f"),
    "leakage_db": ("leakage_db", ".1f"),
}
HEADER = f"{','.join(_COLUMNS)}\n".encode()


def row(packet: Packet) -> bytes:
    values = ((getattr(packet, name), style) for name, style in _COLUMNS.values())
    cells = ("" if value is None else format(value, style) for value, style in values)
    return f"{','.join(cells)}\n".encode()
