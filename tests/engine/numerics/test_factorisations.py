import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnss_workbench.engine.numerics.factorisations import (
    cholesky,
    invert_3x3,
    invert_from_root,
    solve_lower,
)


def covariance(size, seed):
    root = np.random.default_rng(seed).normal(size=(size, size + 2))
    return root @ root.T


@pytest.mark.parametrize(("size", "first", "end"), [(1, 0, 1), (6, 0, 6), (7, 2, 5), (3, 1, 1)])
def test_a_block_is_factored_and_solved_as_numpy_does(size, first, end):
    matrix, columns, block = covariance(size, size), covariance(size, 9), slice(first, end)
    root, solved = np.linalg.cholesky(matrix[block, block]), columns.copy()
    assert cholesky(matrix, first, end)
    assert_allclose(np.tril(matrix[block, block]), root)
    solve_lower(matrix, solved, first, end)
    columns[block] = np.linalg.solve(root, columns[block])
    assert_allclose(solved, columns)


@pytest.mark.parametrize("seed", range(5))
def test_inverses_are_numpys(seed):
    matrix, inverse = covariance(3 + seed, seed), np.eye(3 + seed)
    invert_from_root(np.linalg.cholesky(matrix), inverse)
    assert_allclose(inverse, np.linalg.inv(matrix))
    small = np.triu(matrix[:3, :3])
    assert invert_3x3(small) == pytest.approx(np.trace(np.linalg.inv(matrix[:3, :3])))
    assert_allclose(small, np.linalg.inv(matrix[:3, :3]))


def test_a_matrix_that_is_not_positive_definite_is_told():
    assert not cholesky(np.array([[1.0, 2.0], [2.0, 1.0]]), 0, 2)
    assert invert_3x3(np.outer([1.0, 2, 3], [1.0, 2, 3])) == np.inf
