import pytest

from gnss_workbench.engine.numerics.compiled import NotCompiled, compiling, from_disk_only


def test_from_disk_only_refuses_to_compile_and_leaves_the_kernel_usable():
    doubled = pytest.importorskip("numba").njit(lambda number: 2 * number)
    with pytest.raises(NotCompiled), from_disk_only():
        doubled(2)
    assert not compiling()
    assert doubled(2) == 4
    with from_disk_only():
        assert doubled(3) == 6
