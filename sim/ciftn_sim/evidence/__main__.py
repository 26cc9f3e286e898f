"""`make signoff`. It runs from the top folder of a clone."""

import argparse
import sys
from pathlib import Path

from ciftn import CheckError
from ciftn.support.tools import usable_cores

from .check import Results
from .of_cores import core_checks
from .of_project import PRODUCT, project_checks
from .signoff import run_checks
from .table import tables, write_into

RESULTS, PAGE = Path("docs/signoff.json"), Path("docs/verification.md")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the checks whose names have all these")
    parser.add_argument("--results", type=Path, default=RESULTS, help="where findings are kept")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    arguments = parser.parse_args()

    everything = [*core_checks(), *project_checks()]
    checks = [each for each in everything if all(map(each.answers_to, arguments.words))]
    if not checks:
        parser.error(f"no check's name holds those words; one is '{everything[0].name}'")
    results = Results(arguments.results)
    try:
        run_checks(checks, results, arguments.jobs, PRODUCT)
    except KeyboardInterrupt:
        print("\nStopped. The same command goes on from here.", file=sys.stderr)
        return 130

    findings = [(check, results.finding(check.name)) for check in checks]
    print(f"\n{tables(findings)}")
    if not arguments.words and arguments.results == RESULTS:
        results.keep_only(check.name for check in checks)
        write_into(PAGE, tables(findings))
    return 0 if all(finding.passed for _, finding in findings) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except CheckError as error:
        sys.exit(f"Stopped: {error}.")
