"""The tuned kernels as LLVM compiles them for other processors: one JSON line for each innermost loop.

It needs a process of its own, in which numba leaves its IR unvectorised and fit for any processor.
"""

import json
import os
import re
from typing import NamedTuple
from unittest.mock import patch

os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="", NUMBA_OPT="1", NUMBA_LOOP_VECTORIZE="0")

import llvmlite.binding as llvm
import numba
from numba import float32, int32, int64, uint8
from numba.core.codegen import CPUCodeLibrary

from rtattn.papers.itti_koch import competition
from rtattn.saliency import convolution, pop_out
from rtattn.segmentation import legion


class Target(NamedTuple):
    triple: str
    cpu: str
    vector: str  # this and the rest are patterns in an instruction
    fma: str
    spill: str  # of a vector


TARGETS = {
    "AVX2": Target("x86_64-linux-gnu", "haswell", "%ymm", r"vfmadd\d+ps.*%ymm", r"\(%rsp.*%ymm|%ymm.*\(%rsp"),
    # A Raspberry Pi 4.
    "NEON": Target(
        "aarch64-linux-gnu", "cortex-a72", r"\.(4s|8h|16b)", r"fmla.*\.4s", r"\bq\d+, \[(sp|x29)\b"
    ),
}
F1, F2, F3, F4 = (numba.types.Array(float32, dimensions, "C") for dimensions in range(1, 5))
I1, I2, I3 = (numba.types.Array(int32, dimensions, "C") for dimensions in range(1, 4))
KERNELS = {
    convolution.convolve: (F3, F4, F1, int64, int64, F3),
    competition.compete: (F4, *[F2] * 6, int64, int64, int64, F4),
    pop_out._rectify: (F3, F1, F2, F3),
    pop_out._contrast: (F3, F1, F3, F1, F1),
    pop_out._weigh: (F3, F3, F1, F1, F3),
    legion.couple: (uint8[:, :, ::1], I1, I3),
    legion.label_segments: (I3, I1, int64, I1, I2, I1),
}


def portable_ir(kernel, signature):
    finalize, rewritten = CPUCodeLibrary._finalize_final_module, []

    def sparing_the_ir(library):
        """Making the host's code rewrites a module in the host's terms."""
        intact = library._final_module.clone()
        finalize(library)
        rewritten.append(library._final_module)
        library._final_module = intact

    uncached = numba.jit(**{**kernel.targetoptions, "no_cpython_wrapper": True})(kernel.py_func)
    with patch.object(CPUCodeLibrary, "_finalize_final_module", sparing_the_ir):
        uncached.compile(signature)
    return uncached.inspect_llvm(signature)


def assembly(ir, target):
    machine = llvm.Target.from_triple(target.triple).create_target_machine(target.cpu, opt=3)
    module = llvm.parse_assembly(ir)
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False  # as in numba
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_assembly(module)


def innermost_loops(text):
    """The instructions from a label to a jump back to it, with no other loop among them."""
    lines, labels, last_end = text.splitlines(), {}, -1
    for number, line in enumerate(lines):
        if label := re.match(r"(\.LBB\w+):", line):
            labels[label[1]] = number
        elif (jump := re.search(r"\s(\.LBB\w+)$", line)) and labels.get(jump[1], -1) > last_end:
            yield [one for one in lines[labels[jump[1]] : number + 1] if re.match(r"\t\w", one)]
            last_end = number


def main():
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    for kernel, signature in KERNELS.items():
        ir = portable_ir(kernel, signature)
        for name, target in TARGETS.items():
            for loop in innermost_loops(assembly(ir, target)):
                counts = {
                    kind: sum(bool(re.search(getattr(target, kind), line)) for line in loop)
                    for kind in ("vector", "fma", "spill")
                }
                print(json.dumps({"kernel": kernel.__name__, "target": name, "length": len(loop), **counts}))


if __name__ == "__main__":
    main()
