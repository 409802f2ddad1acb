"""``python -m lobesmith.workflow.papers claims FOLDER`` writes the tables and figures from what FOLDER holds.

``redesign FOLDER`` first makes the convex designs again on the folder's data sets.
``manual FOLDER`` copies its figures into the manual of the checkout in which it runs.
``copy REQUEST FOLDER`` is the workflow's step that fills it.
"""

import argparse
import sys
from pathlib import Path

from ..failure import explain


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m lobesmith.workflow.papers", description=__doc__)
    steps = parser.add_subparsers(dest="step", required=True)
    copy, *others = map(steps.add_parser, ("copy", "claims", "redesign", "manual"))
    copy.add_argument("request", type=Path)
    for step in (copy, *others):
        step.add_argument("folder", type=Path)
    given = parser.parse_args(arguments)
    try:
        if given.step == "copy":
            from .compact import copy_results

            copy_results(given.request, given.folder)
        elif given.step == "manual":
            from .manual import write_manual
            from .results import Results

            write_manual(Results(given.folder), Path())
        else:
            from .figures import write_figures
            from .redesign import redesign
            from .results import Results
            from .summary import write_tables

            if given.step == "redesign":
                for place in redesign(Results(given.folder)):
                    print(f"redesigned {place}", flush=True)
            results = Results(given.folder)
            print(write_tables(results))
            write_figures(results)
    except Exception as error:
        if (known := explain(error)) is None:
            raise
        print(f"lobesmith: {known[0]}", file=sys.stderr)
        return known[1]
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
