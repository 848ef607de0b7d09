"""Prints "N passed, N failed" over JUnit files, and fails if any test did or a file is missing."""
import argparse
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "passed" if case.find("skipped") is None else "skipped"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failed-steps", type=int, default=0, help="steps that ended with an error")
    parser.add_argument("reports", type=Path, nargs="+")
    arguments = parser.parse_args()

    counts: Counter[str] = Counter()
    for report in arguments.reports:
        if report.exists():
            counts.update(outcome(case) for case in ElementTree.parse(report).iter("testcase"))
        else:
            counts["failed"] += 1
    # A step can fail with no test to blame: a linter, or a crash between tests.
    failed = max(counts["failed"], arguments.failed_steps)
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {failed} failed{skipped}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
