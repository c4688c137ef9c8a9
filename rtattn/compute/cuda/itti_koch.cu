// Pyramid, features and centre-surround differences. One thread an output value or pixel.

constexpr int GABOR_SIZE = 9, GABOR_FILTERS = 5, GABOR_PRODUCTS = 9, COLOUR_PLANES = 5, ORIENTATIONS = 4;

template <typename Value>
__device__ void halve(const Value* source, int height, int width, float* out, int rows, int columns) {
    const int at = thread_number();
    if (at >= rows * columns * 3) return;
    const int c = at % 3, x = at / 3 % columns, y = at / 3 / columns;
    const float taps[4] = {1, 3, 3, 1};
    float total = 0;
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) {
            const int pixel = inside(2 * y + i - 1, height) * width + inside(2 * x + j - 1, width);
            total += taps[i] * taps[j] * source[pixel * 3 + c];
        }
    out[at] = total / 64;
}

extern "C" __global__ void halve_bytes(const unsigned char* source, int height, int width,
                                       float* out, int rows, int columns) {
    halve(source, height, width, out, rows, columns);
}

extern "C" __global__ void halve_floats(const float* source, int height, int width,
                                        float* out, int rows, int columns) {
    halve(source, height, width, out, rows, columns);
}

extern "C" __global__ void colour_planes(const float* level, float* planes, int size) {
    const int at = thread_number();
    if (at >= size) return;
    const float b = level[3 * at], g = level[3 * at + 1], r = level[3 * at + 2];
    const float brightest = fmaxf(r, fmaxf(g, b)), gain = brightest >= 25.5f ? 1 / brightest : 0;
    const float red_green = (r - g) * gain, blue_yellow = (b - fminf(r, g)) * gain;
    planes[at] = (r + g + b) / 765;
    planes[size + at] = fmaxf(red_green, 0);
    planes[2 * size + at] = fmaxf(-red_green, 0);
    planes[3 * size + at] = fmaxf(blue_yellow, 0);
    planes[4 * size + at] = fmaxf(-blue_yellow, 0);
}

extern "C" __global__ void gabor_rows(const float* planes, int height, int width, const float* taps, float* rows) {
    const int at = thread_number(), padded = height + GABOR_SIZE - 1;
    if (at >= GABOR_FILTERS * padded * width) return;
    const int x = at % width, y = at / width % padded, filter = at / width / padded;
    const float* line = planes + inside(y - GABOR_SIZE / 2, height) * width;
    float total = 0;
    for (int k = 0; k < GABOR_SIZE; k++)
        total += taps[filter * GABOR_SIZE + k] * line[inside(x + k - GABOR_SIZE / 2, width)];
    rows[at] = total;
}

extern "C" __global__ void gabor_energy(const float* rows, const float* taps, const float* mixing,
                                        float* planes, int height, int width) {
    const int at = thread_number(), size = height * width;
    if (at >= size) return;
    const int along_x[GABOR_PRODUCTS] = {0, 1, 2, 0, 0, 3, 4, 4, 3};
    const int along_y[GABOR_PRODUCTS] = {0, 0, 0, 1, 2, 3, 4, 3, 4};
    float responses[2 * ORIENTATIONS] = {};
    for (int p = 0; p < GABOR_PRODUCTS; p++) {
        const float* column = rows + along_x[p] * (height + GABOR_SIZE - 1) * width + at;
        float product = 0;
        for (int k = 0; k < GABOR_SIZE; k++) product += taps[along_y[p] * GABOR_SIZE + k] * column[k * width];
        for (int r = 0; r < 2 * ORIENTATIONS; r++) responses[r] += mixing[r * GABOR_PRODUCTS + p] * product;
    }
    for (int angle = 0; angle < ORIENTATIONS; angle++)
        planes[(COLOUR_PLANES + angle) * size + at] = fabsf(responses[2 * angle]) + fabsf(responses[2 * angle + 1]);
}

// The two coarse pixels around a fine one, and the weight of the second.
struct Between {
    int low, high;
    float share;
    __device__ Between(int index, int fine, int coarse) {
        const float place = fmaxf((index + 0.5f) * (float(coarse) / fine) - 0.5f, 0);
        low = int(place), high = min(low + 1, coarse - 1), share = place - low;
    }
    __device__ float of(const float* line) const { return line[low] + share * (line[high] - line[low]); }
};

extern "C" __global__ void centre_surround(const float* centre, int planes, int height, int width,
                                           const float* surround, int coarse_height, int coarse_width,
                                           int block, int first, float* maps, int rows, int columns) {
    const int at = thread_number(), cells = rows * columns;
    if (at >= planes * cells) return;
    const int plane = at / cells, cell = at % cells, map = first + plane;
    const float* coarse = surround + plane * coarse_height * coarse_width;
    float total = 0;
    for (int k = 0; k < block * block; k++) {
        const int y = min(cell / columns * block + k / block, height - 1);
        const int x = min(cell % columns * block + k % block, width - 1);
        const Between down(y, height, coarse_height), across(x, width, coarse_width);
        const float upper = across.of(coarse + down.low * coarse_width);
        const float lower = across.of(coarse + down.high * coarse_width);
        total += fabsf(centre[(plane * height + y) * width + x] - upper - down.share * (lower - upper));
    }
    maps[(map / LANES * cells + cell) * LANES + map % LANES] = total / (block * block);
}

extern "C" __global__ void sum_channels(const float* maps, const int* channel_of_map, int count,
                                        float* out, int size) {
    const int at = thread_number(), channel = at % LANES;
    if (at >= size) return;
    float total = 0;
    for (int map = 0; map < count; map++)
        if (channel_of_map[map] == channel) total += maps[map / LANES * size + at - channel + map % LANES];
    out[at] = total;
}
