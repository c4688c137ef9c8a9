"""The kernels of the stages in CUDA, launched through CuPy."""
