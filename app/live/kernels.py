"""How far a first start has come with compiling a lab."""

import sys

ENGINE = "gnss_workbench.engine"


def kernels_ready(lab: str) -> tuple[int, int]:
    """How many of the kernels that the lab's modules know are compiled, and how many there are."""
    kernels = {
        id(member): member
        for name, module in list(sys.modules.items())
        if name.startswith(f"{ENGINE}.{lab}.")
        for member in list(vars(module).values())
        if type(member).__module__.startswith("numba.") and hasattr(member, "signatures")
    }
    return sum(bool(kernel.signatures) for kernel in kernels.values()), len(kernels)
