// LEGION: coupling, connected components by a lock-free union-find, leaders and areas. One thread a pixel.

// How far back in reading order neighbour k is: left, up-left, up, up-right.
__device__ inline int behind(int k, int width) { return k ? width + 2 - k : 1; }

extern "C" __global__ void couple(const unsigned char* image, int height, int width,
                                  const int* weight_of_gap, int* weights) {
    const int at = thread_number(), size = height * width;
    if (at >= 4 * size) return;
    const int k = at / size, pixel = at % size, other = pixel - behind(k, width), x = pixel % width;
    if (other < 0 || (k < 2 && x == 0) || (k == 3 && x == width - 1)) {
        weights[at] = 0;
        return;
    }
    int gap = 0;
    for (int c = 0; c < 3; c++) gap += abs(image[3 * pixel + c] - image[3 * other + c]);
    weights[at] = weight_of_gap[gap];
}

// Parents only ever decrease, so this ends whatever other threads write meanwhile.
__device__ inline int root(const volatile int* parents, int pixel) {
    for (int parent = parents[pixel]; parent != pixel; parent = parents[pixel]) pixel = parent;
    return pixel;
}

extern "C" __global__ void start_components(int* parents, int size) {
    const int at = thread_number();
    if (at < size) parents[at] = at;
}

extern "C" __global__ void join_components(const int* weights, int width, int coupling, int* parents, int size) {
    const int at = thread_number();
    if (at >= size) return;
    for (int k = 0; k < 4; k++) {
        if (weights[k * size + at] <= coupling) continue;
        int a = root(parents, at), b = root(parents, at - behind(k, width));
        while (a != b) {
            const int later = max(a, b), earlier = min(a, b);
            const int previous = atomicMin(parents + later, earlier);
            if (previous == later) break;
            // Another thread had linked `later` first: what it linked to must be joined as well.
            a = root(parents, previous), b = root(parents, earlier);
        }
    }
}

extern "C" __global__ void flatten_components(int* parents, int size) {
    const int at = thread_number();
    if (at < size) parents[at] = root(parents, at);
}

extern "C" __global__ void clear_segments(int* numbers, int* areas, int size) {
    const int at = thread_number();
    if (at < size) numbers[at] = 0;
    if (at <= size) areas[at] = 0;
}

extern "C" __global__ void find_leaders(const int* weights, int width, const int* parents, int leader,
                                        int* numbers, int size) {
    const int at = thread_number();
    if (at >= size) return;
    int potential = 0;
    for (int k = 0; k < 4; k++) {
        const int later = at + behind(k, width);
        potential += weights[k * size + at] + (later < size ? weights[k * size + later] : 0);
    }
    if (potential >= leader) numbers[parents[at]] = 1;
}

// One block. Each thread counts the marks in its stretch, then numbers them after those of earlier threads.
extern "C" __global__ void number_segments(int* numbers, int size) {
    __shared__ int counts[BLOCK];
    const int stretch = (size + BLOCK - 1) / BLOCK, first = threadIdx.x * stretch, end = min(first + stretch, size);
    int count = 0;
    for (int i = first; i < end; i++) count += numbers[i];
    counts[threadIdx.x] = count;
    __syncthreads();
    count = 0;
    for (int thread = 0; thread < threadIdx.x; thread++) count += counts[thread];
    for (int i = first; i < end; i++)
        if (numbers[i]) numbers[i] = ++count;
}

extern "C" __global__ void count_segments(const int* parents, const int* numbers, int* labels, int* areas, int size) {
    const int at = thread_number();
    if (at >= size) return;
    labels[at] = numbers[parents[at]];
    atomicAdd(areas + labels[at], 1);
}
