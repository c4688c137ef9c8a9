"""The CUDA path: compiled by NVRTC, executed on an emulator, and on a real GPU where there is one."""

import importlib.util
import shutil
import sys

import cv2
import numpy as np
import pytest
from conftest import long, need
from paths import SUPPORT
from scenes import BLUE, RED, ground, play, with_discs

from rtattn import Attention, RtattnError
from rtattn.compute.cuda import device as cuda_device
from rtattn.compute.cuda.device import Cuda, kernel_source
from rtattn.compute.device import Cpu
from rtattn.core.settings import load_settings
from rtattn.core.settings.schema import SaliencySettings
from rtattn.pipeline.device_choice import choose_device, cuda_problem
from rtattn.pipeline.gpu_self_check import disagreement

EMULATOR = SUPPORT / "cuda_emulator" / "cupy" / "__init__.py"
_spec = importlib.util.spec_from_file_location("cupy", EMULATOR)
emulated_cupy = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(emulated_cupy)


@pytest.fixture(autouse=True)
def unchecked():
    cuda_problem.cache_clear()
    yield
    cuda_problem.cache_clear()


@pytest.fixture
def emulator(monkeypatch):
    need(shutil.which("g++") and sys.platform == "linux", "g++ on Linux, to run the CUDA kernels on the CPU")
    monkeypatch.setitem(sys.modules, "cupy", emulated_cupy)
    return emulated_cupy


@pytest.fixture(params=["emulated", "real"])
def gpu(request):
    if request.param == "emulated":
        request.getfixturevalue("emulator")
        return Cuda()
    try:
        import cupy

        cupy.zeros(1)
    except (ImportError, RuntimeError):
        pytest.skip("needs real hardware: an NVIDIA GPU, with CuPy")
    return Cuda()


def picture(width, height):
    rng = np.random.default_rng(width)
    image = cv2.resize(rng.integers(0, 256, (6, 7, 3), np.uint8), (width, height))
    image[height // 3 : height // 2, width // 4 : width // 2] = RED
    image[-height // 4 :] = rng.integers(0, 256, image[-height // 4 :].shape)
    return image


@pytest.mark.long
@pytest.mark.parametrize("architecture", ["sm_75", "sm_90"])
def test_nvrtc_compiles_every_kernel(architecture):
    need(importlib.util.find_spec("cupy"), "CuPy: install the cuda12 or cuda13 extra")
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(kernel_source(), "rtattn.cu", (), ())
    try:
        nvrtc.compileProgram(program, [f"--gpu-architecture={architecture}"])
    finally:
        assert nvrtc.getProgramLog(program).strip("\0 \n") == ""
    binary = nvrtc.getCUBIN(program)
    names = emulated_cupy.signatures(kernel_source())
    assert len(names) == kernel_source().count("__global__")
    assert all(f".text.{name}\0".encode() in binary for name in names)


@pytest.mark.parametrize("model", ["gaze", "itti-koch"])
@pytest.mark.parametrize("size", [long((320, 240)), (150, 102), long((75, 51)), long((33, 283))], ids=str)
def test_maps_labels_and_sums_equal_the_cpu(gpu, model, size):
    if model == "gaze":  # its cells are whole, but their number may be odd
        size = [side // 8 * 8 for side in size]
    assert disagreement(gpu, SaliencySettings(model=model), picture(*size)) is None


@pytest.mark.long
@pytest.mark.parametrize("preset", ["default", "itti-koch"])
def test_attention_goes_the_same_way(gpu, preset):
    def foci(device):
        attention = Attention(preset, settings={"device": device, "selection.dwell": 0.1})
        views = play(
            attention,
            lambda t: with_discs(wall, [((150 + 90 * t, 140), RED), ((450, 330), BLUE)]),
            0.5,
            fps=10,
        )
        return np.array([(view.focus.id, view.focus.x, view.focus.y) for _, view in views])

    wall = ground()
    np.testing.assert_allclose(foci("cuda"), foci("cpu"), atol=0.1)


@pytest.mark.long
@pytest.mark.parametrize("preset", ["default", "itti-koch"])
def test_a_frame_costs_each_stage_one_upload_and_one_download(emulator, preset):
    attention = Attention(preset, settings={"device": "cuda"})
    image = picture(320, 240)
    attention.update(image, 0)
    emulator.calls.clear()
    attention.update(image[::-1].copy(), 0.5)  # an unchanged picture would not be analysed again
    assert (emulator.calls["uploads"], emulator.calls["downloads"], emulator.calls["allocations"]) == (
        3,
        3,
        0,
    )


def test_auto_takes_a_gpu_that_agrees(emulator):
    device, remark = choose_device(load_settings())
    assert isinstance(device, Cuda)
    assert "self-check" in remark


@pytest.mark.long
@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("fmaxf(total, 0)", "total", "form map"),
        ("counts[threadIdx.x] = count;\n    __syncthreads();", "counts[threadIdx.x] = count;", "segment"),
    ],
    ids=["wrong sum", "missing barrier"],
)
def test_auto_refuses_a_gpu_that_disagrees(emulator, monkeypatch, right, wrong, named):
    assert right in kernel_source()
    monkeypatch.setattr(cuda_device, "kernel_source", lambda: kernel_source().replace(right, wrong))
    device, remark = choose_device(load_settings())
    assert isinstance(device, Cpu)
    assert named in remark


def test_without_a_usable_device_auto_says_why_and_cuda_is_an_error(emulator, monkeypatch):
    def no_driver(*arguments):
        raise RuntimeError("cudaErrorInsufficientDriver")

    monkeypatch.setattr(emulator, "zeros", no_driver)
    device, remark = choose_device(load_settings())
    assert isinstance(device, Cpu)
    assert "cudaErrorInsufficientDriver" in remark
    with pytest.raises(RtattnError, match=r"cannot run on CUDA.*nvidia-smi.*--device cpu"):
        Attention(settings={"device": "cuda"})
