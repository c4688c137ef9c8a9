// The .cu files are compiled as one source, this one first. Each kernel computes what the numba kernel of
// the same name documents; launches.py gives its grid.

constexpr int BLOCK = 128;  // threads in every block
constexpr int LANES = 16;   // maps interleaved in a batch

__device__ inline int thread_number() { return blockIdx.x * BLOCK + threadIdx.x; }

// An index into `size` elements that repeats the edge.
__device__ inline int inside(int index, int size) { return min(max(index, 0), size - 1); }
