"""Prints the time and the widths of each reference case on one thread, beside CAPD's.

python -m benchmarks.compare [--peer PROGRAM] [WORD ...]
"""

from __future__ import annotations

import argparse
import statistics
import sys
import timeit

from benchmarks.cases import load_cases, widest

ROUNDS = 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one of these")
    parser.add_argument("--peer", help="the program made of peer.cpp; without it, no speeds are compared")
    options = parser.parse_args()
    print("| case | time (ms) | CAPD (ms) | speed-up | width of x / CAPD's | of derivatives |")
    print("|---|--:|--:|--:|--:|--:|")
    speedups, ratios, unsound = [], [], []
    for case in load_cases():
        if options.words and not any(word in case.name for word in options.words):
            continue
        run = case.runner()
        enclosures = case.enclosures(run())
        unsound += [f"{case.name}: {miss}" for miss in case.misses(enclosures)]
        # The two take turns, so that a busy moment of the machine does not favour either.
        ours, theirs = [], []
        quick = case.data["peer"]["seconds"] < 1
        for round in range(ROUNDS):
            ours += timeit.repeat(run, number=1, repeat=10 if quick else 3)
            if options.peer and (not round or case.data["peer"]["seconds"] < 10):
                theirs.append(case.run_peer(options.peer, 5 if quick else 1)[0])
        widths = {key: widest(enclosures[key]) / width for key, width in case.data["peer"]["widths"].items()}
        cells = [case.name, f"{1e3 * min(ours):.3g}"]
        cells += [f"{1e3 * min(theirs):.4g}", f"{min(theirs) / min(ours):.0f}"] if theirs else ["", ""]
        cells += [f"{widths[key]:.2g}" if key in widths else "" for key in ("x", "slopes")]
        print(f"| {' | '.join(cells)} |", flush=True)
        if case.bits == 53:
            speedups += [min(theirs) / min(ours)] if theirs else []
            ratios += widths.values() if case.degree < 2 else []
    if speedups:
        print(f"\nGeometric mean of the speed-ups in doubles: {statistics.geometric_mean(speedups):.1f}")
    if ratios:
        print(f"Geometric mean of the width ratios, c0 and c1: {statistics.geometric_mean(ratios):.3f}")
    for miss in unsound:
        print(f"UNSOUND {miss}")
    return bool(unsound)


if __name__ == "__main__":
    sys.exit(main())
