// The minimum barrier distance, with a block for each colour plane. A raster scan needs only the pixels
// above and to the left, so a diagonal can be done at once and gives exactly what the scan gives.

constexpr int BARRIER_PASSES = 3;

extern "C" __global__ void barrier_distance(const unsigned char* image, int height, int width,
                                            unsigned char* highs, unsigned char* lows, int* out) {
    const int plane = blockIdx.x;
    for (int i = threadIdx.x; i < height * width; i += BLOCK) {
        const int y = i / width, x = i % width, at = 3 * i + plane;
        const bool border = y == 0 || y == height - 1 || x == 0 || x == width - 1;
        highs[at] = border ? image[at] : 255;
        lows[at] = border ? image[at] : 0;
    }
    __syncthreads();
    for (int pass = 0; pass < BARRIER_PASSES; pass++) {
        const int way = pass % 2 ? -1 : 1;
        for (int diagonal = 2; diagonal <= height + width - 4; diagonal++) {
            for (int row = 1 + threadIdx.x; row < height - 1; row += BLOCK) {
                const int column = diagonal - row;
                if (column < 1 || column >= width - 1) continue;
                const int forward = row * width + column;
                const int at = 3 * (way > 0 ? forward : height * width - 1 - forward) + plane;
                for (int sideways = 0; sideways < 2; sideways++) {
                    const int from = at - 3 * way * (sideways ? 1 : width), value = image[at];
                    const int high = max(int(highs[from]), value), low = min(int(lows[from]), value);
                    if (high - low < highs[at] - lows[at]) highs[at] = high, lows[at] = low;
                }
            }
            __syncthreads();
        }
    }
    for (int i = threadIdx.x; i < height * width; i += BLOCK)
        out[3 * i + plane] = highs[3 * i + plane] - lows[3 * i + plane];
}
