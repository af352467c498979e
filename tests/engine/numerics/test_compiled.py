import subprocess
import sys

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


def test_a_kernel_is_compiled_again_when_a_part_in_another_file_changes(tmp_path):
    head = "from gnss_workbench.engine.numerics.compiled import kernel, part\n"
    (tmp_path / "outer.py").write_text(
        f"{head}from inner import scale\n@kernel\ndef scaled(x):\n    return scale() * x\n"
    )
    for factor in (2, 30):
        (tmp_path / "inner.py").write_text(f"{head}@part\ndef scale():\n    return {factor}\n")
        command = [sys.executable, "-c", "import outer; print(outer.scaled(1))"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == f"{factor}\n"
