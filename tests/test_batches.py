"""Batches: each result is what the set would get alone, whatever its neighbours, threads and processes."""

import multiprocessing
import pickle
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from truth import flow, holds, rossler_return

import capdgen as cg
from capdgen.native import ffi, readable


def mixed_boxes(count):
    """Points and boxes of very different widths, so that the lanes differ in order, step and fate."""
    rng = random.Random(count)
    corners = [(rng.uniform(-10, -3), rng.choice([0, 1e-12, 1e-6, 1e-3, 0.03])) for _ in range(count)]
    return [[0, (y, y + width), 0.03] for y, width in corners]


def same(a, b):
    return a.jet == b.jet and a.time == b.time


@pytest.mark.parametrize("count, degree", [(3, 0), (21, 1), (70, 0), (70, 2)])
def test_a_batch_equals_its_sets_alone(count, degree):
    P, boxes = rossler_return(), mixed_boxes(count)
    alone = [P.image(box, derivatives=degree) for box in boxes]
    for workers in (1, 3):
        assert all(map(same, P.images(boxes, derivatives=degree, workers=workers), alone))


def test_a_large_sparse_system_alone_and_in_lanes():
    n = 24
    names = [f"x{i}" for i in range(n)]
    ring = cg.Map(
        [f"({names[(i + 1) % n]}-{names[i - 2]})*{names[i - 1]}-{names[i]}+8" for i in range(n)], names
    )
    step = cg.TimeMap(cg.Solver(ring), "0.1")
    points = np.random.default_rng(1).uniform(-3, 3, (5, n))
    images = step.images(points, derivatives=1)
    assert all(same(images[k], step.image(points[k], derivatives=1)) for k in range(5))
    # The divergence is -n, which fixes the determinant.
    assert cg.exp(cg.Interval("-2.4")).subset(cg.linalg.det(images[0].jacobian))


def test_a_failing_set_does_not_spoil_its_neighbours():
    growth = flow("var:x,y;fun:x^2,sqrt(y);", 1)
    starts = [[0.5, 1], [2, 1], [0.25, -1], [-1, 1], [1e200, 1]] * 3
    results = growth.images(starts, errors="return")
    for start, result in zip(starts, results, strict=True):
        if start in ([0.5, 1], [-1, 1]):
            assert same(result, growth.image(start))
        else:
            assert isinstance(result, cg.IntegrationError) and result.time.hi < 0.5
    with pytest.raises(cg.IntegrationError, match="set 1 of 15") as caught:
        growth.images(starts)
    assert caught.value.index == 1 and holds(caught.value.images[0].x[0], 1)


def test_an_array_of_boxes_gives_arrays():
    root = cg.Map("var:x;fun:sqrt(x);")
    images = root.images(cg.IntervalArray([[4], [-1], [9]], [[4], [1], [9]]), derivatives=1, errors="return")
    assert images.failed.tolist() == [False, True, False] and "domain" in images.cause(1)
    good = images[~images.failed]
    assert good.x == cg.array([[2], [3]]) and holds(good.jacobian[1, 0, 0], "1/6")
    with pytest.raises(cg.DomainError):
        _ = images.x
    assert len(root.images(np.zeros((0, 1)))) == 0 and root.images([]) == []


def test_sets_of_several_kinds_keep_their_order():
    P = rossler_return()
    sets = [
        [0, -5, 0.03],
        cg.Doubleton([0, -6, 0.03], [[0], [1], [0]], [(0, 0.01)]),
        P.image([0, -7, 0.03]).set,
        [0, -8, 0.03],
    ]
    images = P.images(sets)
    assert all(map(same, images, map(P.image, sets)))
    assert same(P.image(pickle.loads(pickle.dumps(images[3])).set), P.image(P.image(sets[3]).set))


def test_arrays_off_the_network_are_aligned_for_c():
    odd = np.frombuffer(b"x" + np.arange(4.0).tobytes(), offset=1)
    values = readable(odd, "double[]")
    assert not odd.flags.aligned and int(ffi().cast("size_t", values)) % 8 == 0
    assert list(values) == [0, 1, 2, 3]


def test_threads_at_different_precisions():
    maps = [flow("var:x;fun:-x^2;", 2, precision=bits) for bits in (53, 100, 200)] * 8
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda m: m([1]), maps))
    assert all(holds(x[0], "1/3", 2.0 ** (2 - m.precision)) for m, x in zip(maps, results, strict=True))


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_other_processes(start):
    P, boxes = rossler_return(), mixed_boxes(20)
    here = P.images(boxes)
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert all(map(same, P.images(boxes, executor=pool), here))
