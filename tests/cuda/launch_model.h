// CUDA's launch model for a C++ compiler: blocks, threads, barriers and shared memory.
//
// Blocks run one after another. A block's threads are fibres that each run to the next barrier.
// Whatever is not here, such as atomics and warp intrinsics, does not compile.
#pragma once
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define __global__
#define __device__
#define __launch_bounds__(threads)
// One section, so that each block can start with rubbish in all of it.
#define __shared__ static __attribute__((section("shared_memory")))
extern char __start_shared_memory[], __stop_shared_memory[];

static struct { unsigned x; } threadIdx, blockIdx, gridDim;

static inline double rsqrt(double x) { return 1 / sqrt(x); }

namespace model {

constexpr unsigned MAX_THREADS = 1024, STACK_BYTES = 1 << 16;
struct Fibre { void* resume_at[5]; bool started; int waits_at_line; };
static Fibre fibres[MAX_THREADS], scheduler, *running;
static void (*body)();

[[noreturn]] static void fail(const char* why) {
  fprintf(stderr, "%s\n", why);
  abort();
}

// swapcontext would cost two system calls, and would wipe the sanitizer's marks on the stack.
#define UNCHECKED __attribute__((noinline, no_sanitize("address", "thread", "undefined")))
UNCHECKED static void jump(Fibre* to) { __builtin_longjmp(to->resume_at, 1); }

UNCHECKED static void fibre_main();

UNCHECKED static void change(Fibre* from, Fibre* to) {
  if (__builtin_setjmp(from->resume_at)) return;
  if (to->started) jump(to);
  static ucontext_t start;
  getcontext(&start);
  start.uc_stack = {malloc(STACK_BYTES), 0, STACK_BYTES};
  makecontext(&start, fibre_main, 0);
  to->started = true;
  setcontext(&start);
}

static void fibre_main() {
  for (;;) {
    body();
    running->waits_at_line = 0;
    change(running, &scheduler);
  }
}

static void barrier(int line) {
  if (!running) fail("a barrier that not all threads reach");
  running->waits_at_line = line;
  change(running, &scheduler);
}

static void run_block(unsigned threads, bool backwards) {
  int line = 0;
  for (bool begun = false; !begun || line; begun = true)
    for (unsigned n = 0; n < threads; n++) {
      threadIdx.x = backwards ? threads - 1 - n : n;
      if (n && !line && !begun) {  // the first thread met no barrier, so no other may
        running = nullptr;
        body();
        continue;
      }
      change(&scheduler, running = &fibres[n]);
      if (!n) line = running->waits_at_line;
      if (running->waits_at_line != line) fail("a barrier that not all threads reach");
    }
}

// A kernel with a race gives other results backwards.
static void run_grid(void (*kernel)(), unsigned blocks, unsigned threads, bool backwards) {
  body = kernel;
  gridDim.x = blocks;
  for (unsigned n = 0; n < blocks; n++) {
    blockIdx.x = backwards ? blocks - 1 - n : n;
    memset(__start_shared_memory, 0xff, __stop_shared_memory - __start_shared_memory);
    run_block(threads, backwards);
  }
}

}  // namespace model

#define __syncthreads() model::barrier(__LINE__)
