"""What kernels are built from and where they run."""
