// Lets a C++ compiler run CUDA kernels unchanged. Each thread of a block is a fibre that runs until it
// reaches __syncthreads() or ends. Blocks and threads take turns in a shuffled order, so a kernel that
// lacks a barrier goes wrong; atomics give up the turn first, so lock-free code meets contention.
#include <ucontext.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __shared__ static
using std::max;
using std::min;

static struct { unsigned x; } threadIdx, blockIdx;

namespace fibres {
enum State { RUNNING, AT_BARRIER, DONE };
struct Fibre {
    ucontext_t context;
    State state;
    char stack[32768];
};
static ucontext_t scheduler;
static std::vector<Fibre> block;
static std::function<void()> body;
static std::mt19937 chance;

static void leave(State state) {
    block[threadIdx.x].state = state;
    swapcontext(&block[threadIdx.x].context, &scheduler);
}

// A fibre is used again for the same thread of the next block.
static void enter() {
    for (;;) body(), leave(DONE);
}

static std::vector<unsigned> shuffled(unsigned count) {
    std::vector<unsigned> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), chance);
    return order;
}

// False if some threads ended while others waited at a barrier.
static bool run_block(const std::vector<unsigned>& order) {
    for (Fibre& fibre : block) fibre.state = RUNNING;
    for (;;) {
        size_t counts[3] = {};
        for (unsigned thread : order) {
            threadIdx.x = thread;
            if (block[thread].state == RUNNING) swapcontext(&scheduler, &block[thread].context);
            counts[block[thread].state]++;
        }
        if (counts[RUNNING]) continue;
        if (counts[DONE]) return !counts[AT_BARRIER];
        for (Fibre& fibre : block) fibre.state = RUNNING;
    }
}

template <typename... Types, size_t... Index>
void call(void (*kernel)(Types...), void** arguments, std::index_sequence<Index...>) {
    kernel(*static_cast<Types*>(arguments[Index])...);
}

template <typename... Types>
bool launch(void (*kernel)(Types...), unsigned blocks, unsigned threads, void** arguments) {
    body = [=] { call(kernel, arguments, std::index_sequence_for<Types...>()); };
    block.resize(threads);
    for (Fibre& fibre : block) {
        getcontext(&fibre.context);
        fibre.context.uc_stack = {fibre.stack, 0, sizeof fibre.stack};
        makecontext(&fibre.context, enter, 0);
    }
    const std::vector<unsigned> order = shuffled(threads);
    for (unsigned index : shuffled(blocks)) {
        blockIdx.x = index;
        if (!run_block(order)) return false;
    }
    return true;
}
}  // namespace fibres

static void __syncthreads() { fibres::leave(fibres::AT_BARRIER); }
static int atomicMin(int* at, int value) { return fibres::leave(fibres::RUNNING), std::exchange(*at, min(*at, value)); }
static int atomicAdd(int* at, int value) { return std::exchange(*at, *at + value); }
