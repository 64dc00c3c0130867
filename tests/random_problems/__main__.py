"""Checks many random problems. Exits with 1 if an enclosure misses the truth or a batch differs."""

import argparse
import itertools
import signal
import sys
from collections import Counter

from .checks import FAULTS, SUSPECTS, Outcome, check, draw

SCENES, PROBLEMS = 2, 100  # in a field, and in a scene
SLOW, HANGING = 1, 20  # seconds of processor time


def _give_up(*_):
    raise TimeoutError


def _outcome(problem):
    signal.setitimer(signal.ITIMER_VIRTUAL, HANGING)
    try:
        return check(problem)
    except TimeoutError:
        return Outcome("hangs")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.random_problems", description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("names", nargs="*", metavar="FIELD/SCENE/NUMBER", help="show and run just these")
    arguments = parser.parse_args()
    everything = itertools.product(range(arguments.count), range(SCENES), range(PROBLEMS))
    named = [tuple(map(int, name.split("/"))) for name in arguments.names]
    signal.signal(signal.SIGVTALRM, _give_up)
    verdicts, facts = Counter(), Counter()
    for place in named or itertools.islice(everything, arguments.count):
        problem = draw(arguments.seed, *place)
        if named:
            print(f"\n{problem.scene.field.text} from t0={problem.scene.t0}\n{problem}")
        outcome = _outcome(problem)
        verdicts[outcome.verdict] += 1
        facts += outcome.facts
        if named or outcome.verdict in (*FAULTS, *SUSPECTS, "hangs") or outcome.seconds > SLOW:
            name = "/".join(map(str, place))
            print(f"{name}: {outcome.verdict} ({outcome.seconds:.2f} s) {outcome.detail}", flush=True)
    for verdict, count in verdicts.most_common():
        print(f"{count:6} {verdict}")
    print("compared:", ", ".join(f"{count} {name}" for name, count in facts.most_common()))
    return int(any(verdicts[verdict] for verdict in (*FAULTS, "hangs")))


if __name__ == "__main__":
    sys.exit(main())
