import pytest

import lazygb as gb

CALLS = [
    "(A @ A).new(**given)",
    "A.dup(**given)",
    "A.dup(clear=True, **given)",
    "A[0, 0].new(**given)",
    "A.S.new(**given)",
    "A.diag(**given)",
    "A.isequal(A, **given)",
    "A.isclose(A, **given)",
    "A.to_dense(**given).tolist()",
    "A.update(A.T, **given) or A",
    "A(**given) << A.T or A",
    "A[0, :](**given) << 5 or A",
    "A.__setitem__((0, 0), 5, **given) or A",
    "A.__delitem__((0, 0), **given) or A",
    "A.setdiag(9, **given) or A",
    "gb.Matrix.from_dense([[1]], **given)",
    "gb.Vector.from_dense([1], **given)",
    "gb.Vector.from_scalar(1, 2, **given)",
    "A.ss.scan(**given)",
    "gb.ss.concat([[A]], **given)",
    "gb.ss.diag(A, **given)",
]


def result_of(call, **given):
    with gb.config.set(backend="numpy"):
        return eval(call, {"gb": gb, "A": gb.Matrix.from_dense([[1, 2], [3, 4]]), "given": given})


@pytest.mark.parametrize("call", CALLS)
def test_hints_change_no_result_and_a_misspelt_one_is_refused(call):
    plain, hinted = result_of(call), result_of(call, NThreads=2, AxB_method="Dot", sort=True, chunk=None)
    assert plain.isequal(hinted) if hasattr(plain, "isequal") else plain == hinted
    with pytest.raises(ValueError, match=r"descriptor option 'nthread': .*nthreads"):
        result_of(call, nthread=2)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"axb_method": "fast"}, ValueError, "'saxpy'"),
        ({"sort": "yes"}, ValueError, "False, True"),
        ({"nthreads": "2"}, TypeError, "nthreads must be an integer"),
        ({"nthreads": 1, "Nthreads": 2}, ValueError, "twice"),
    ],
)
def test_a_bad_value_is_named(given, error, message):
    with pytest.raises(error, match=message):
        result_of("A.dup(**given)", **given)
