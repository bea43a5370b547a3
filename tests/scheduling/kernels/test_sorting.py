import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from scheduling.kernels.sorting import argsort, float_key, heap_pop, heap_push, sort_by

KEYS = st.integers(0, 80).flatmap(lambda n: st.lists(st.integers(-9, 9), min_size=n, max_size=n))


@given(KEYS)
def test_argsort_is_stable(keys):
    assert argsort(np.array(keys)).tolist() == sorted(range(len(keys)), key=keys.__getitem__)


@given(KEYS)
def test_sort_by_leaves_the_rest_alone(keys):
    items, count = list(reversed(range(len(keys)))), len(keys) * 2 // 3
    expected = sorted(items[:count], key=lambda item: (keys[item], item)) + items[count:]
    sort_by(items, count, keys)
    assert items == expected


@given(KEYS)
def test_a_heap_gives_the_greatest_key_first(keys):
    heap = [0] * len(keys)
    for item in range(len(keys)):
        heap_push(heap, item, item, keys)
    popped = [keys[heap_pop(heap, size, keys)] for size in range(len(keys), 0, -1)]
    assert popped == sorted(keys, reverse=True)


@given(st.floats(0, 1e300), st.floats(0, 1e300))
def test_float_keys_keep_the_order(one, other):
    assert (float_key(one) < float_key(other)) == (one < other)
