import itertools
import os
import threading

import numpy  # noqa: F401  (loads the BLAS whose threads are counted)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from percussion_lab import parallel
from percussion_lab.parallel import spans, thread_count, thread_map


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setattr(parallel, "thread_count", lambda: 3)
    before = threading.active_count()
    yield
    assert threading.active_count() <= before


def blas_threads(_=None):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_results_keep_their_order_when_later_ones_finish_first(three_threads):
    third_done = threading.Event()

    def square(number):
        if number == 0:
            assert third_done.wait(30)
        if number == 2:
            third_done.set()
        return number**2

    assert list(thread_map(square, range(10))) == [number**2 for number in range(10)]


def test_only_a_few_items_are_taken_ahead(three_threads):
    numbers = itertools.count()
    results = thread_map(abs, numbers)
    assert next(results) == 0
    results.close()
    assert next(numbers) <= 4


def test_a_workers_exception_reaches_the_caller(three_threads):
    with pytest.raises(ZeroDivisionError):
        list(thread_map(lambda number: 1 / number, itertools.count(-5)))


def test_a_nested_map_stays_on_its_thread(three_threads):
    def stays(_):
        return set(thread_map(lambda _: threading.get_ident(), range(5))) == {threading.get_ident()}

    assert all(thread_map(stays, range(4)))


def test_blas_has_one_thread_until_the_last_of_two_overlapping_maps_ends(three_threads):
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS's threads cannot be set")
        first, second = thread_map(blas_threads, range(2)), thread_map(blas_threads, range(6))
        assert next(first) == next(second) == {1}
        first.close()
        assert list(second) == [{1}] * 5
        assert blas_threads() == {2}


@pytest.mark.parametrize(
    ("cores", "limit", "expected"), [(4, "2", 2), (4, "", 4), (4, "0", 1), (2, "6", 2), (64, "x", 8)]
)
def test_the_thread_count_follows_the_cores_and_the_environment(cores, limit, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert thread_count() == expected


def test_spans_cover_everything_once():
    assert (spans(0, 4), spans(4, 4), spans(9, 4)) == ([], [(0, 4)], [(0, 4), (4, 8), (8, 9)])
