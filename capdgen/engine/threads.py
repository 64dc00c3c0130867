"""Shares a batch among threads, and stays ready for Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable

from capdgen.native import core_count

_SECONDS_PER_CALL = 0.2  # by the generous estimate of a step
_SECONDS_PER_THREAD = 2e-3
TYPICAL_STEPS = 20  # of a flight

Work = Callable[[threading.Event | None], None]  # it takes sets until none is left, or the event is set


def steps_per_call(step_seconds: float) -> int:
    return int(_SECONDS_PER_CALL / step_seconds) + 1


def share(work: Work, workers: int | None, sets: int, steps: int, step_seconds: float, most: int) -> None:
    """Runs the work on as many threads as repay their start, for sets of about so many steps each."""
    threads = 1
    if workers != 1 and sets > 1:
        worthwhile = int(sets * steps * step_seconds / _SECONDS_PER_THREAD)
        threads = max(1, min(workers or core_count(), worthwhile, sets, most))
    if threads == 1 and step_seconds < _SECONDS_PER_CALL:
        work(None)
    else:
        _in_threads(work, threads)


def _in_threads(work: Work, count: int) -> None:
    """This thread only waits, so Ctrl-C returns at once even if one step takes minutes."""
    stop, errors = threading.Event(), []

    def guarded() -> None:
        try:
            work(stop)
        except BaseException as error:
            errors.append(error)
            stop.set()

    threads = [threading.Thread(target=guarded, daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.2)
    finally:
        stop.set()
    if errors:
        raise errors[0]
