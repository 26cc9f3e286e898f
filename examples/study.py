"""A small study and its two figures: how close can the pulses be, and with which detector?

Run it as `python examples/study.py [FOLDER]`. A second run finds its counts already there.
"""

import sys
from pathlib import Path

from ciftn import Spec
from ciftn_sim import measure_sweep, plot_results

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build/study")
study = measure_sweep(
    Spec(modulation="qpsk"),
    {"detector": ["pair", "trellis"], "tau": [0.9, 0.8, 0.75]},
    arith="fixed",
    stop_below=1e-5,
    max_bits=3 * 10**7,
    folder=folder,
)
study.to_dataframe().to_csv(folder / "study.csv", index=False)
plot_results(study, folder / "ber.pdf")
plot_results(study, folder / "efficiency.pdf", y="efficiency", at_ber=1e-4)
for each in study.combinations:
    print(each.keys, each.result.gap_db(1e-4) if each.result else each.reason)
