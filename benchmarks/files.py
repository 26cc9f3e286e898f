"""Peak memory of `ciftn tx` and `ciftn rx` on recordings of 100 MB and 1 GB."""

import filecmp
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

RECORDING_BYTES_PER_PAYLOAD_BYTE = {".sigmf-meta": 64, ".wav": 64, ".cf32": 128, "-": 128}


def launch(*arguments: str | Path, stdin: IO[bytes] | None = None) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "ciftn_cli", *map(str, arguments)]
    return subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def peak_mb(process: subprocess.Popen[bytes]) -> tuple[float, float]:
    """The peak resident memory and the processor seconds of one command."""
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return megabytes, usage.ru_utime + usage.ru_stime


with tempfile.TemporaryDirectory() as scratch:
    sent, back = Path(scratch, "sent"), Path(scratch, "back")
    print(
        "| Format | Recording | `tx` peak | `rx` peak | `tx` time | `rx` time |\n"
        + "|---" * 6
        + "|"
    )
    for suffix, growth in RECORDING_BYTES_PER_PAYLOAD_BYTE.items():
        recording = Path(scratch, "burst" + suffix)
        # The first size is not shown: it only lets the kernels compile.
        for megabytes in (1, 100, 1000):
            sent.write_bytes(os.urandom(megabytes * 10**6 // growth))
            if suffix == "-":
                sender = launch("tx", sent, "-", "--format", "cf32")
                rx = peak_mb(launch("rx", "-", back, "--format", "cf32", stdin=sender.stdout))
                tx = peak_mb(sender)
            else:
                tx = peak_mb(launch("tx", sent, recording, "--sample-rate", "1e6"))
                rx = peak_mb(launch("rx", recording, back))
            assert filecmp.cmp(sent, back, shallow=False)
            if megabytes > 1:
                print(
                    f"| `{suffix}` | {megabytes} MB | {tx[0]:.0f} MB | {rx[0]:.0f} MB | "
                    f"{tx[1]:.0f} s | {rx[1]:.0f} s |"
                )
        for path in Path(scratch).iterdir():
            path.unlink()
