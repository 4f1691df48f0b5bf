from __future__ import annotations

from collections.abc import Sequence

from lazygb import binary, semiring
from lazygb._core import Matrix, Vector
from lazygb.algorithms._graphs import evaluated, require_real


@evaluated
def sparse_inference(
    features: Matrix,
    weights: Sequence[Matrix],
    biases: Sequence[float | Vector],
    *,
    ceiling: float | None = 32.0,
) -> Matrix:
    """The activations after the last layer, with a row for each row of `features`.

    Each layer is Y = min(ReLU(Y W + b), ceiling), as in the Sparse DNN Graph Challenge: the bias is
    added only where Y W has an entry, and only positive activations are stored.

    Parameters
    ----------
    features : Matrix
        A row for each sample.
    weights : sequence of Matrix
        For each layer, a row for each input and a column for each neuron.
    biases : sequence of float or Vector
        For each layer, one number, or one for each neuron, where no entry means 0.
    ceiling : float or None
        The greatest activation.

    Returns
    -------
    Matrix
        The positive activations.

    Examples
    --------
    >>> features = gb.Matrix.from_dense([[1.0, 2.0]])
    >>> W = gb.Matrix.from_dense([[1.0, -1.0], [1.0, 0.0]])
    >>> gb.algorithms.sparse_inference(features, [W], [-0.5]).to_dicts()
    {0: {0: 2.5}}
    """
    if len(weights) != len(biases):
        raise ValueError(f"there are {len(weights)} layers of weights, but {len(biases)} biases")
    Y = features.dup()
    for W, bias in zip(weights, biases, strict=True):
        Z = Y.mxm(W)
        require_real(Z, "sparse_inference")
        dtype = Z.dtype if Z.dtype.np_type.kind == "f" else float
        if isinstance(bias, Vector):
            each = Vector.from_scalar(0.0, bias.size).ewise_add(bias).new().diag()
            Z = Z.mxm(each, semiring.any_plus[dtype])
        else:
            Z = Z.apply(binary.plus[dtype], bias)
        Z = Z.select(">", 0)
        Y = (Z if ceiling is None else Z.apply(binary.min[dtype], ceiling)).new()
    return Y
