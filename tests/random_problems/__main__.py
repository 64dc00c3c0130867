"""Checks many random problems. Exits with 1 if an enclosure misses the truth or a batch differs."""

import argparse
import functools
import itertools
import signal
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from .checks import FAULTS, SUSPECTS, Outcome, check, draw

SCENES, PROBLEMS = 2, 100  # in a field, and in a scene
SLOW, HANGING = 1, 120  # seconds of processor time; the second includes the oracle and the batch


def _give_up(*_):
    raise TimeoutError


def _outcome(seed, place):
    problem = draw(seed, *place)
    signal.signal(signal.SIGVTALRM, _give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, HANGING)
    try:
        return check(problem)
    except TimeoutError:
        return Outcome("hangs", seconds=HANGING)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.random_problems", description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="how many processes to use")
    parser.add_argument("names", nargs="*", metavar="FIELD/SCENE/NUMBER", help="show and run just these")
    arguments = parser.parse_args()
    named = [tuple(map(int, name.split("/"))) for name in arguments.names]
    for place in named:
        problem = draw(arguments.seed, *place)
        print(f"{problem.scene.field.text} from t0={problem.scene.t0}\n{problem}\n")
    everything = itertools.product(range(arguments.count), range(SCENES), range(PROBLEMS))
    places = named or list(itertools.islice(everything, arguments.count))
    verdicts, facts = Counter(), Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        outcomes = pool.map(functools.partial(_outcome, arguments.seed), places, chunksize=SCENES * PROBLEMS)
        for done, (place, outcome) in enumerate(zip(places, outcomes, strict=True), 1):
            verdicts[outcome.verdict] += 1
            facts += outcome.facts
            if named or outcome.verdict in (*FAULTS, *SUSPECTS, "hangs") or outcome.seconds > SLOW:
                name = "/".join(map(str, place))
                print(f"{name}: {outcome.verdict} ({outcome.seconds:.2f} s) {outcome.detail}", flush=True)
            if done % 1000 == 0:
                print(f"{done} of {len(places)} done", flush=True)
    for verdict, count in verdicts.most_common():
        print(f"{count:6} {verdict}")
    print("compared:", ", ".join(f"{count} {name}" for name, count in facts.most_common()))
    return int(any(verdicts[verdict] for verdict in (*FAULTS, "hangs")))


if __name__ == "__main__":
    sys.exit(main())
