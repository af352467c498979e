"""How far a first start has come with compiling a lab."""

import sys

ENGINE = "gnss_workbench.engine"

# `kernels_ready` of each lab that another process is compiling just now. Its runs wait for that.
compiled_elsewhere: dict[str, tuple[int, int]] = {}


def kernels_ready(lab: str) -> tuple[int, int]:
    """How many of the kernels that the lab's modules know are compiled, and how many there are."""
    if ready := compiled_elsewhere.get(lab):
        return ready
    kernels = {
        id(member): member
        for name, module in list(sys.modules.items())
        if name.startswith(f"{ENGINE}.{lab}.")
        for member in list(vars(module).values())
        if type(member).__module__.startswith("numba.") and hasattr(member, "signatures")
    }
    return sum(bool(kernel.signatures) for kernel in kernels.values()), len(kernels)
