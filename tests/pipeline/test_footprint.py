"""What a node's process holds."""

import subprocess
import sys
from pathlib import Path

import pytest

KERNELS = """
import sys
import numpy as np
from rtattn.compute.jit import kernel

@kernel
def doubled(values):
    result = np.empty_like(values)
    for index in range(len(values)):
        result[index] = 2 * values[index]
    return result

print(doubled(np.ones(1))[0], "numba.np.linalg" in sys.modules)
if sys.argv[1:]:
    print(doubled(np.ones(1, np.int32))[0])
"""


def printed(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True).split()


@pytest.mark.long
def test_a_cached_kernel_loads_without_the_compilers_library_and_another_still_compiles():
    Path("kernels.py").write_text(KERNELS)
    assert printed("kernels.py") == ["2.0", "True"]
    assert printed("kernels.py", "and another") == ["2.0", "False", "2"]


def test_nodes_that_analyse_nothing_import_no_compiler_and_no_runtime():
    nodes = ", ".join(
        f"rtattn.pipeline.nodes.{name}" for name in ("capture", "recorder", "display", "player")
    )
    loaded = printed("-c", f"import sys, rtattn.pipeline.supervision.node_main, {nodes}; print(*sys.modules)")
    assert "cv2" in loaded and not {"numba", "onnxruntime", "scipy", "asyncio"} & set(loaded)
