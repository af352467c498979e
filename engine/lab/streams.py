"""Independent random streams, so that drawing more from one leaves the others as they were."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """The generator that belongs to this seed and purpose."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), *indices])
