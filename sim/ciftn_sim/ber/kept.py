"""Many runs in one folder, each under a name that follows from what decides its counts."""

import hashlib
import json
from contextlib import nullcontext
from pathlib import Path

from . import saved
from .measure import Plan, Progress
from .result import BerResult
from .source import plugins_of, source_of
from .workers import Workers

RUNS = "runs"


def name_of(plan: Plan, *, may_extend: bool = True) -> str:
    """If it `may_extend`, a counted run keeps its name with more points, errors or bits."""
    data = plan.sweep.to_data()
    extended = ("ebn0_db", "added_db", "errors", "max_bits", "stop_below")
    for key in extended if may_extend and plan.sweep.method == "count" else ():
        del data[key]
    for curve in data["curves"]:
        del curve["asked"]
    about = [data, source_of(plan.sweep), plugins_of(plan.sweep)]
    return hashlib.sha256(json.dumps(about, sort_keys=True).encode()).hexdigest()[:16]


def run_kept(
    plan: Plan,
    pool: Workers,
    folder: Path | None,
    progress: Progress,
    *,
    restart: bool = False,
    may_extend: bool = True,
) -> BerResult:
    """Carry on from any run of that name under `folder`. An estimate is taken as it stands."""
    home = folder and folder / RUNS / name_of(plan, may_extend=may_extend)
    if home and not restart and plan.sweep.method == "rare" and (home / saved.FILE).exists():
        return BerResult.load(home)
    return plan.run(
        lambda: nullcontext(pool), home, restart=restart, progress=progress, may_extend=may_extend
    )
