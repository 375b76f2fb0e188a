// What the kernels share. They include nothing else, because NVRTC comes without headers.
//
// Sums over threads go through shared memory in a fixed order, with no atomics and no warp
// intrinsics, so that a run gives the same bits each time.
#ifndef VOXGLOW_COMMON_CUH
#define VOXGLOW_COMMON_CUH

constexpr int THREADS = 128;
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS)
#define HELPER static __device__ inline

// The state of the search for a pose: a 3x4 matrix in world mm, then these.
constexpr int COHERENCE = 12, FINISHED = 13;
// The motion equations: a lower triangle, a right-hand side, and the two sums for coherence.
constexpr int UNKNOWNS = 9, RIGHT_SIDE = 45, AGREEMENT = 54, STRENGTH = 55, EQUATION_SUMS = 56;
// As in nulls.py and whitening.py.
constexpr int TABLE_POINTS = 1024, BIAS_POINTS = 8;
constexpr double MAX_SCORE = 25.0, MIN_RHO = -0.5, MAX_RHO = 0.9;

HELPER int thread_number() { return blockIdx.x * THREADS + threadIdx.x; }

HELPER int triangle(int row, int column) { return row * (row + 1) / 2 + column; }

// Sums are rows of `count` voxels, and all rows together may pass 2^31 entries.
HELPER long long entry(int row, int count, int voxel) { return (long long)row * count + voxel; }

// These two turn a NaN into `low`, so that no value can lead to a wild address.
HELPER float clamp(float x, float low, float high) { return fminf(fmaxf(x, low), high); }
HELPER double clamp(double x, double low, double high) { return fmin(fmax(x, low), high); }

// As in kernels/changes.py.
HELPER float change(float value, float baseline, float unit) {
  float units = (value - baseline) / unit;
  return units - clamp(units, -2.0f, 2.0f);
}

// The sum over the block, for each of its threads, all of which must call.
HELPER float block_sum(float value) {
  __shared__ float parts[THREADS], total;
  parts[threadIdx.x] = value;
  __syncthreads();
  if (threadIdx.x == 0) {
    float sum = 0;
    for (int t = 0; t < THREADS; t++) sum += parts[t];
    total = sum;
  }
  __syncthreads();
  return total;
}

// One row of a banded matrix, times a line of values.
HELPER float filtered(const float* line, int stride, const float* taps, const int* spans, int size,
                      int row) {
  float sum = 0;
  for (int at = spans[2 * row], end = spans[2 * row + 1]; at < end; at++)
    sum += taps[row * size + at] * line[at * stride];
  return sum;
}

HELPER double z_from_score(const double* table, double score) {
  double place = clamp(score * ((TABLE_POINTS - 1) / MAX_SCORE), 0.0, TABLE_POINTS - 1.001);
  int below = (int)place;
  return table[below] + (place - below) * (table[below + 1] - table[below]);
}

// `expected` is the residuals' autocorrelation at even steps of the true rho. It never falls.
HELPER double unbiased_rho(const double* expected, double residual) {
  if (residual < expected[0]) return MIN_RHO;
  for (int below = 0; below < BIAS_POINTS - 1; below++)
    if (residual < expected[below + 1]) {
      double part = (residual - expected[below]) / (expected[below + 1] - expected[below]);
      return MIN_RHO + (below + part) * ((MAX_RHO - MIN_RHO) / (BIAS_POINTS - 1));
    }
  return MAX_RHO;
}

#endif
