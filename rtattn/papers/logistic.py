"""A logistic function that vectorises, which the library's exponential does not."""

import numpy as np

from rtattn.compute.jit import helper


@helper
def logistic(v: np.float32) -> np.float32:
    """1 / (1 + e^-v), to a relative 1e-4 for |v| up to 20 and constant beyond: e^x = (e^(x/32))^32."""
    x = min(max(v, np.float32(-20)), np.float32(20)) * np.float32(-1 / 32)
    e = np.float32(1 / 120) + x * np.float32(1 / 720)
    e = np.float32(1 / 6) + x * (np.float32(1 / 24) + x * e)
    e = np.float32(1) + x * (np.float32(1) + x * (np.float32(0.5) + x * e))
    for _ in range(5):
        e *= e
    return np.float32(1) / (np.float32(1) + e)
