"""Access to single elements, and extract and assign on objects large enough to take the fast paths."""

import itertools

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.formats.storage import Csr, Entries


@pytest.fixture
def stored_sizes(monkeypatch):
    """The number of entries in each value that is stored on the host."""
    sizes = []
    for form in (Entries, Csr):

        def counting(self, *parts, construct=form.__init__):
            construct(self, *parts)
            sizes.append(self.nvals)

        monkeypatch.setattr(form, "__init__", counting)
    return sizes


@pytest.mark.parametrize("shape", [(2**20,), (1000, 1000), (2**60, 2**60)])
def test_setting_100000_elements_copies_each_only_a_few_times(shape, stored_sizes):
    count = 100_000
    places = np.random.default_rng(0).choice(10**6, count, replace=False).tolist()
    keys = places if len(shape) == 1 else [divmod(place, 1000) for place in places]
    x = gb.Vector(int, *shape) if len(shape) == 1 else gb.Matrix(int, *shape)
    with gb.profile() as run:
        for key, place in zip(keys, places, strict=True):
            x[key] = place
        assert x.to_coo()[-1].tolist() == sorted(places)
    assert not run.launches
    assert count <= sum(stored_sizes) <= 3 * count


def test_reading_accumulating_and_deleting_elements_copies_no_entries(stored_sizes):
    v = gb.Vector.from_dense(np.zeros(5000, int))
    stored_sizes.clear()
    for i in range(1, 1000):
        v[i] = v[i - 1] + 1
        v(gb.binary.plus)[0] << v.get(i)
        del v[-i]
        assert v.size - i not in v
    assert sum(stored_sizes) == 0
    assert (v.get(0), v.get(999), v.nvals) == (999 * 1000 // 2, 999, 4001)


def test_pending_work_does_not_see_elements_set_later(backend):
    v = gb.Vector(int, 3)
    sums = []
    for i in range(3):
        v[i] = 10**i
        sums.append(v.reduce().new())
    del v[0]
    assert ([s.value for s in sums], v.to_dict()) == ([1, 11, 111], {1: 10, 2: 100})


def keys(size):
    random = np.random.default_rng(0)
    lists = [random.permutation(size)[:count] for count in (3, 40, size)]
    lists += [np.sort(lists[1]), random.integers(-size, size, 2 * size), []]
    return [*lists, 7, slice(None), slice(5, 90), slice(9, 10), slice(4, 4), slice(None, None, -3)]


@pytest.mark.parametrize("dtype", ["bool", "float64", "all equal"])
def test_extraction_agrees_with_numpy_indexing(dtype):
    random = np.random.default_rng(1)
    dense = random.integers(-1, 2 if dtype == "bool" else 5, (300, 330))
    dense = np.where(dense < 0, -1, 3) if dtype == "all equal" else dense
    rows, columns = np.nonzero(dense >= 0)
    A = gb.Matrix.from_coo(rows, columns, dense[rows, columns], int if dtype == "all equal" else dtype)
    with gb.config.set(backend="numpy"):
        for i, j in itertools.product(*map(keys, A.shape)):
            part, expected = A[i, j].new(), dense[i][..., j]
            if part.ndim:
                assert part.dtype == A.dtype
                *indices, values = part.to_coo()  # in order, as kernels need them
                np.testing.assert_array_equal(indices, np.nonzero(expected >= 0))
                np.testing.assert_array_equal(values, expected[expected >= 0])
            else:
                assert part.get(-1) == expected


def test_a_column_is_the_same_once_the_transpose_is_built():
    dense = np.arange(12).reshape(3, 4) % 5
    A = gb.Matrix.from_dense(dense, 0)
    A.T.new().wait()
    assert [A[:, j].to_dense(0).tolist() for j in range(4)] == dense.T.tolist()


def test_assignment_agrees_with_numpy_indexing():
    random = np.random.default_rng(2)
    dense = random.integers(-1, 3, (95, 100))
    A = gb.Matrix.from_dense(dense, -1)
    with gb.config.set(backend="numpy"):
        for key in itertools.product(*map(keys, A.shape)):
            if shape := A[key].shape:
                values = random.integers(-1, 3, shape)
                A[key] = (gb.Vector if len(shape) == 1 else gb.Matrix).from_dense(values, -1)
                i, j = (np.atleast_1d(np.arange(n)[index]) for index, n in zip(key, A.shape, strict=True))
                dense[np.ix_(i, j)] = values.reshape(len(i), len(j))  # the last of repeated indices wins
                np.testing.assert_array_equal(A.to_dense(-1), dense)
