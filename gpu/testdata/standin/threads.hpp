// Runs CUDA C on the CPU, with a fiber for each thread of a block.
//
// A warp runs as far as it can before the next one starts, and a thread until it meets a barrier.
// Every other block takes them in reverse. So code that lacks a barrier reads stale values.

#include <math.h>
#include <stdint.h>
#include <string.h>
#ifndef __x86_64__
#include <ucontext.h>
#endif

namespace fibers {

constexpr int MOST = 1024, STACK = 1 << 16;
enum State { READY, AT_WARP, AT_BLOCK, DONE };

#ifdef __x86_64__
struct Context { void **sp; };
extern "C" __attribute__((visibility("hidden"))) void standin_switch(Context *from, Context *to);
asm(".pushsection .text\n.globl standin_switch\n.hidden standin_switch\nstandin_switch:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov (%rsi), %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; pop %rax; jmp *%rax\n.popsection");
static void prepare(Context &c, char *stack, int size, void (*entry)()) {
  c.sp = (void **)(stack + size) - 8; // six registers, the entry, and the alignment of a call
  c.sp[6] = (void *)entry;
}
#else
typedef ucontext_t Context;
static void standin_switch(Context *from, Context *to) { swapcontext(from, to); }
static void prepare(Context &c, char *stack, int size, void (*entry)()) {
  getcontext(&c);
  c.uc_stack.ss_sp = stack, c.uc_stack.ss_size = size;
  makecontext(&c, entry, 0);
}
#endif

struct Fiber {
  Context context;
  State state;
  // At a barrier it offers value. A warp's exchange gives it that of lane source, or a vote if that is negative.
  uint32_t mask;
  int source;
  uint64_t value, result;
};

struct Index { unsigned x; };
static Index threadIdx, blockIdx, gridDim;
static float *sharedMemory;

static Fiber all[MOST];
alignas(64) static char stacks[MOST][STACK];
static Context scheduler;
static uint32_t arrived[MOST / 32];
static void (*body)(const uint64_t *);
static const uint64_t *arguments;
// fault is the first misuse of a barrier.
static const char *fault;

static uint64_t pause(State state) {
  Fiber &f = all[threadIdx.x];
  f.state = state;
  standin_switch(&f.context, &scheduler);
  return f.result;
}

static void entry() {
  body(arguments);
  pause(DONE);
}

static uint64_t exchange(uint32_t mask, uint64_t value, int source) {
  const int lane = threadIdx.x % 32;
  Fiber *warp = all + threadIdx.x - lane;
  uint32_t &here = arrived[threadIdx.x / 32], votes = 0;
  if (!(mask >> lane & 1) || (source >= 0 && !(mask >> source & 1))) fault = "a lane takes part in an exchange whose mask lacks it";
  warp[lane].mask = mask, warp[lane].value = value, warp[lane].source = source;
  if (((here |= 1u << lane) & mask) != mask) return pause(AT_WARP);
  here &= ~mask;
  for (uint32_t left = source < 0 ? mask : 0; left; left &= left - 1) votes |= warp[__builtin_ctz(left)].value ? left & -left : 0;
  for (uint32_t left = mask; left; left &= left - 1) {
    Fiber &f = warp[__builtin_ctz(left)];
    if (f.mask != mask || (f.source < 0) != (source < 0)) fault = "the lanes of a warp meet at different exchanges";
    f.result = f.source < 0 ? votes : warp[f.source].value, f.state = READY;
  }
  return pause(READY);
}

static void runBlock(int threads) {
  const bool reverse = blockIdx.x % 2;
  // Stacks start at different places in their pages, so that they do not fight for the cache's sets.
  for (int t = 0; t < threads; t++) prepare(all[t].context, stacks[t], STACK - 320 * (t % 64), entry), all[t].state = READY;
  memset(arrived, 0, sizeof arrived);
  while (!fault) {
    for (int first = 0; first < threads; first += 32) {
      for (bool ran = true; ran;) {
        ran = false;
        for (int i = first; i < first + 32; i++) {
          threadIdx.x = reverse ? threads - 1 - i : i;
          if (all[threadIdx.x].state == READY) standin_switch(&scheduler, &all[threadIdx.x].context), ran = true;
        }
      }
    }
    int count[DONE + 1] = {}, votes = 0;
    for (int t = 0; t < threads; t++) count[all[t].state]++, votes += all[t].value != 0;
    if (count[DONE] == threads) return;
    if (count[AT_BLOCK] != threads) fault = "some threads wait at a barrier that others never reach";
    for (int t = 0; t < threads; t++) all[t].state = READY, all[t].result = votes;
  }
}

template <class T> T shuffle(uint32_t mask, T x, int source) {
  uint64_t bits = 0;
  memcpy(&bits, &x, sizeof x);
  bits = exchange(mask, bits, source);
  memcpy(&x, &bits, sizeof x);
  return x;
}

} // namespace fibers

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes) alignas(bytes)

namespace device {

using fibers::blockIdx, fibers::gridDim, fibers::sharedMemory, fibers::threadIdx;

static int __syncthreads_count(int vote) {
  fibers::all[threadIdx.x].value = vote;
  return (int)fibers::pause(fibers::AT_BLOCK);
}
static int __syncthreads_or(int vote) { return __syncthreads_count(vote) != 0; }
static void __syncthreads() { __syncthreads_count(0); }
static uint32_t __ballot_sync(uint32_t mask, int vote) { return (uint32_t)fibers::exchange(mask, vote, -1); }
static void __syncwarp(uint32_t mask) { __ballot_sync(mask, 0); }

template <class T> T __shfl_sync(uint32_t mask, T x, int source, int width) {
  return fibers::shuffle(mask, x, (threadIdx.x % 32 & ~(width - 1)) + (source & (width - 1)));
}
template <class T> T __shfl_xor_sync(uint32_t mask, T x, int bits, int width) { return __shfl_sync(mask, x, threadIdx.x ^ bits, width); }
template <class T> T __shfl_up_sync(uint32_t mask, T x, int delta, int width) {
  int lane = threadIdx.x % width;
  return __shfl_sync(mask, x, lane < delta ? lane : lane - delta, width);
}

template <class T> T __ldg(const T *p) { return *p; }
template <class T> T min(T a, T b) { return a < b ? a : b; }
static void atomicAdd(unsigned *p, unsigned x) { *p += x; }
static void atomicSub(unsigned *p, unsigned x) { *p -= x; }
static int __popc(unsigned x) { return __builtin_popcount(x); }
static int __clz(unsigned x) { return x ? __builtin_clz(x) : 32; }
static int __ffs(unsigned x) { return __builtin_ffs(x); }
static float cospif(float x) { return (float)cos(M_PI * x); }
static float fmaxf(float a, float b) { return a > b || b != b ? a : b; }
static float fminf(float a, float b) { return a < b || b != b ? a : b; }
static unsigned __float_as_uint(float x) {
  unsigned bits;
  memcpy(&bits, &x, sizeof x);
  return bits;
}

#include "../../cu/kernels.cu"

} // namespace device
