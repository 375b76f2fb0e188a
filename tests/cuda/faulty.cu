// Mistakes that the stand-in must bring to light.
#include "common.cuh"

KERNEL barrier_for_some(float* out) {
  if (threadIdx.x < 5) __syncthreads();
  out[threadIdx.x] = 0;
}

KERNEL mirror(float* out, int with_barrier, int offset) {
  __shared__ float numbers[THREADS];
  numbers[threadIdx.x] = threadIdx.x;
  if (with_barrier) __syncthreads();
  out[threadIdx.x] = numbers[THREADS - 1 - threadIdx.x + offset];
}

KERNEL last_one_wins(float* out) { out[0] = thread_number(); }
