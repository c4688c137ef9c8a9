// The sums over each object. A block for each label adds in a fixed order, where atomics would not repeat.

struct Region {
    int sums[6];  // area, x, y, L, a, b
    int left, top, right, bottom, peak, best_point;
    double saliency;
};

// Of two pixels, the one with the higher value, or the earlier of equals.
__device__ inline int higher(const float* values, int a, int b) {
    return values[b] > values[a] || (values[b] == values[a] && b < a) ? b : a;
}

__device__ void merge(Region& into, const Region& other, const float* saliency, const float* point_scores) {
    if (!other.sums[0]) return;
    if (!into.sums[0]) {
        into = other;
        return;
    }
    for (int k = 0; k < 6; k++) into.sums[k] += other.sums[k];
    into.left = min(into.left, other.left), into.top = min(into.top, other.top);
    into.right = max(into.right, other.right), into.bottom = max(into.bottom, other.bottom);
    into.peak = higher(saliency, into.peak, other.peak);
    into.best_point = higher(point_scores, into.best_point, other.best_point);
    into.saliency += other.saliency;
}

extern "C" __global__ void sum_regions(const int* labels, int height, int width, const unsigned char* lab,
                                       const float* saliency, const float* point_scores, double* sums) {
    __shared__ Region parts[BLOCK];
    const int label = blockIdx.x;
    Region own = {};
    for (int i = threadIdx.x; label && i < height * width; i += BLOCK) {
        if (labels[i] != label) continue;
        const int y = i / width, x = i % width;
        const Region pixel = {
            {1, x, y, lab[3 * i], lab[3 * i + 1], lab[3 * i + 2]}, x, y, x + 1, y + 1, i, i, saliency[i]};
        merge(own, pixel, saliency, point_scores);
    }
    parts[threadIdx.x] = own;
    __syncthreads();
    if (threadIdx.x) return;
    for (int thread = 1; thread < BLOCK; thread++) merge(own, parts[thread], saliency, point_scores);
    double* row = sums + 13 * label;  // the columns are those of segmentation/grouping/regions.py
    for (int k = 0; k < 6; k++) row[k] = own.sums[k];
    row[6] = own.saliency, row[7] = own.left, row[8] = own.top, row[9] = own.right, row[10] = own.bottom;
    row[11] = own.peak, row[12] = own.best_point;
}
