// Competition by a difference of Gaussians. One block runs every iteration of one map.

constexpr int RANK = 6;
constexpr float CONSTANT_INHIBITION = 0.02f, FAINT = 0.05f;

// The largest of the threads' values, for every thread. It is also a barrier.
__device__ float block_maximum(float value) {
    __shared__ float values[BLOCK];
    values[threadIdx.x] = value;
    __syncthreads();
    for (int half = BLOCK / 2; half; half /= 2) {
        if (threadIdx.x < half) values[threadIdx.x] = fmaxf(values[threadIdx.x], values[threadIdx.x + half]);
        __syncthreads();
    }
    const float largest = values[0];
    __syncthreads();
    return largest;
}

__device__ inline float mix(const float* weights, int count, const float* values, int step) {
    float total = 0;
    for (int k = 0; k < count; k++) total += weights[k] * values[k * step];
    return total;
}

extern "C" __global__ void compete(float* maps, int rows, int columns,
                                   const float* excite_y, const float* gather_y, const float* spread_y,
                                   const float* excite_x, const float* gather_x, const float* spread_x,
                                   int radius, int iterations, int stretch, float* scratch, int scratch_size) {
    __shared__ float core[RANK * RANK];
    const int cells = rows * columns, line = columns * LANES, batch = blockIdx.x / LANES, lane = blockIdx.x % LANES;
    float* map = maps + batch * cells * LANES + lane;
    float* blurred = scratch + batch * scratch_size + lane;
    float* projected = blurred + rows * line;

    float peak = 0;
    for (int i = threadIdx.x; i < cells; i += BLOCK) peak = fmaxf(peak, map[i * LANES]);
    peak = block_maximum(peak);
    if (stretch) {
        const float scale = fmaxf(peak, FAINT);
        for (int i = threadIdx.x; i < cells; i += BLOCK) map[i * LANES] /= scale;
        peak /= scale;
        __syncthreads();
    }
    for (int iteration = 0; iteration < iterations; iteration++) {
        for (int i = threadIdx.x; i < cells; i += BLOCK) {
            const int x = i % columns, low = max(x - radius, 0), count = min(x + radius + 1, columns) - low;
            blurred[i * LANES] = mix(excite_x + x * columns + low, count, map + (i - x + low) * LANES, LANES);
        }
        for (int i = threadIdx.x; i < RANK * columns; i += BLOCK)
            projected[i * LANES] = mix(gather_y + i / columns * rows, rows, map + i % columns * LANES, line);
        __syncthreads();
        for (int i = threadIdx.x; i < RANK * RANK; i += BLOCK)
            core[i] = mix(gather_x + i % RANK * columns, columns, projected + i / RANK * line, LANES);
        __syncthreads();
        for (int i = threadIdx.x; i < RANK * columns; i += BLOCK)
            projected[i * LANES] = mix(spread_x + i % columns * RANK, RANK, core + i / columns * RANK, 1);
        __syncthreads();
        float highest = 0;
        for (int i = threadIdx.x; i < cells; i += BLOCK) {
            const int y = i / columns, at = i % columns * LANES;
            const int low = max(y - radius, 0), count = min(y + radius + 1, rows) - low;
            const float excited = mix(excite_y + y * rows + low, count, blurred + low * line + at, line);
            const float inhibited = mix(spread_y + y * RANK, RANK, projected + at, line);
            map[i * LANES] = fmaxf(map[i * LANES] - CONSTANT_INHIBITION * peak + excited + inhibited, 0);
            highest = fmaxf(highest, map[i * LANES]);
        }
        peak = block_maximum(highest);
    }
}
