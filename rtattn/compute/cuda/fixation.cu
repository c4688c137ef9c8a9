// The fixation network and the cell features. One thread an output value.

extern "C" __global__ void centre_pixels(const unsigned char* image, float* out, int size) {
    const int i = thread_number();
    if (i < size) out[i] = image[i] * (1 / 127.5f) - 1;
}

extern "C" __global__ void convolve(const float* source, int height, int width, int inputs,
                                    const float* weights, int size, const float* bias, int stride, int dilation,
                                    float* out, int rows, int columns, int outputs) {
    const int at = thread_number();
    if (at >= rows * columns * outputs) return;
    const int output = at % outputs, x = at / outputs % columns, y = at / outputs / columns;
    const int margin = (dilation * (size - 1) + 1 - stride) / 2;
    const float* weight = weights + output;
    float total = bias[output];
    for (int i = 0; i < size; i++) {
        const int row = inside(y * stride + i * dilation - margin, height);
        for (int j = 0; j < size; j++) {
            const float* pixel = source + (row * width + inside(x * stride + j * dilation - margin, width)) * inputs;
            for (int c = 0; c < inputs; c++, weight += outputs) total += pixel[c] * *weight;
        }
    }
    out[at] = fmaxf(total, 0);
}

extern "C" __global__ void add_doubled(const float* coarse, int coarse_columns,
                                       float* out, int rows, int columns, int channels) {
    const int at = thread_number();
    if (at >= rows * columns * channels) return;
    const int x = at / channels % columns, y = at / channels / columns;
    out[at] += coarse[(y / 2 * coarse_columns + x / 2) * channels + at % channels];
}

extern "C" __global__ void read_out(const float* source, const float* weights, int channels, float* out, int size) {
    const int at = thread_number();
    if (at >= size) return;
    float total = 0;
    for (int c = 0; c < channels; c++) total += source[at * channels + c] * weights[c];
    out[at] = total;
}

// Channel c of pixel (x, y) of the image at half size, 0..1.
__device__ inline float half_size(const unsigned char* image, int height, int width, int y, int x, int c) {
    const unsigned char* p = image + (2 * inside(y, height / 2) * width + 2 * inside(x, width / 2)) * 3 + c;
    return (p[0] + p[3] + p[3 * width] + p[3 * width + 3]) * (1 / 1020.0f);
}

extern "C" __global__ void cell_features(const unsigned char* image, int height, int width,
                                         float* out, int rows, int columns) {
    constexpr int SIDE = 4;
    const int at = thread_number(), cells = rows * columns;
    if (at >= cells) return;
    float cosine = 0, sine = 0;
    for (int c = 0; c < 3; c++) {
        float colour = 0;
        for (int k = 0; k < SIDE * SIDE; k++) {
            const int y = at / columns * SIDE + k / SIDE, x = at % columns * SIDE + k % SIDE;
            float gx = 0, gy = 0;
            for (int d = -1; d <= 1; d++) {
                const float tap = d ? 3 / 16.0f : 10 / 16.0f;
                gx += tap * (half_size(image, height, width, y + d, x + 1, c) -
                             half_size(image, height, width, y + d, x - 1, c));
                gy += tap * (half_size(image, height, width, y + 1, x + d, c) -
                             half_size(image, height, width, y - 1, x + d, c));
            }
            colour += half_size(image, height, width, y, x, c);
            cosine += gx * gx - gy * gy;
            sine += 2 * gx * gy;
        }
        out[c * cells + at] = colour / (SIDE * SIDE);
    }
    out[3 * cells + at] = cosine / (SIDE * SIDE);
    out[4 * cells + at] = sine / (SIDE * SIDE);
}
