"""Peak memory of `ciftn tx` and `ciftn rx` on recordings of 100 MB and 1 GB."""

import filecmp
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RECORDING_BYTES_PER_PAYLOAD_BYTE = {".sigmf-meta": 64, ".cf32": 128}


def peak_mb(*arguments: str | Path) -> tuple[float, float]:
    """The peak resident memory and the seconds of one command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "ciftn_cli", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), time.perf_counter() - start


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
            tx, rx = peak_mb("tx", sent, recording), peak_mb("rx", recording, back)
            assert filecmp.cmp(sent, back, shallow=False)
            if megabytes > 1:
                print(
                    f"| `{suffix}` | {megabytes} MB | {tx[0]:.0f} MB | {rx[0]:.0f} MB | "
                    f"{tx[1]:.0f} s | {rx[1]:.0f} s |"
                )
