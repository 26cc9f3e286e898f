"""`reproduce`: every number of the paper, on one page."""

from dataclasses import astuple
from os import PathLike
from pathlib import Path

from ciftn import Spec
from ciftn.support.checks import whole_number
from ciftn.support.output import Files, claim_folder, csv_text, holding

from ..analysis.study import Progress
from ..ber.measure import measure_ber
from ..ber.result import COLUMNS, BerResult
from ..report.page import FILE, Page, replace_report
from .claims import TOLERANCE_DB, Claim
from .curves import figure_3, figure_4
from .tables import table_i, table_ii, worked_example

HEADER = ("Claim", "The paper", "Ours", "Verdict")


def reproduce(
    folder: str | PathLike[str],
    *,
    quick: bool = False,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda stage, share: None,
) -> list[Claim]:
    """Write report.html, its figures, claims.csv and curves.csv. `quick` runs far fewer bits."""
    with holding(folder := Path(folder)):
        claim_folder(folder, "claims.csv", ",".join(HEADER), {FILE: None, "curves.csv": None})
        seed = whole_number("seed", seed, 0, 2**56)
        claims, files = _claims_and_files(quick, seed, jobs, scheduler, progress)
        replace_report(folder, files)
    return claims


def _claims_and_files(
    quick: bool, seed: int, jobs: int | None, scheduler: str | None, progress: Progress
) -> tuple[list[Claim], Files]:
    runs = 0

    def measure(spec: Spec, ebn0_db: tuple[float, ...], scheme: str, max_bits: float) -> BerResult:
        nonlocal runs
        runs += 1
        return measure_ber(
            spec,
            ebn0_db,
            scheme=scheme,
            errors=400 if quick else 4000,
            max_bits=int(max_bits) // (20 if quick else 1),
            seed=100 * seed + runs,  # so that any two curves are independent
            jobs=jobs,
            scheduler=scheduler,
            progress=lambda result: progress(
                f"Curve {runs}, {result.description}", result.share_done
            ),
        )

    body = Page("")
    claims = [*worked_example(body), *table_i(body), *table_ii(body)]
    points = []
    for name, figure in (("3", figure_3), ("4", figure_4)):
        more, results = figure(body, measure)
        claims += more
        for label, result in results.items():
            points += [[name, label, *point.row] for point in result.points]

    page = Page("Coordinate Interleaved Faster-than-Nyquist Signaling, reproduced")
    page.text(
        "The claims of Cicek, Cavus, Bedeer, Marsland and Yanikomeroglu, beside our "
        "floating-point figures and their 95% intervals. A gap is confirmed if ours is within "
        f"{TOLERANCE_DB} dB of the paper's; narrowly, if our interval reaches across that line.",
        "The paper leaves out the pulse's length, L, the code and the rivals' settings. We took "
        "a span of 8 T, L = 8 and the code of IEEE 802.11ad, and tuned nothing toward its "
        "numbers.",
    )
    page.table(HEADER, map(astuple, claims))
    page.extend(body)
    page.provenance(f"ciftn reproduce{' --quick' * quick} --seed {seed}", seed)
    tables = {
        "claims.csv": csv_text([HEADER, *map(astuple, claims)]),
        "curves.csv": csv_text([["figure", "curve", *COLUMNS], *points]),
    }
    return claims, {**tables, **page.files()}
