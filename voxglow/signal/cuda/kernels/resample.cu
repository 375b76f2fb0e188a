// Cubic B-spline resampling. Texture hardware is not used: its weights have only 8 bits.
#include "common.cuh"

constexpr int PAD = 2;  // mirrored coefficients on each side

// Gives the first of the four taps. Past the grid, the nearest edge's value holds.
HELPER int spline_weights(float weights[4], const float* row, float i, float j, float k, int size) {
  float position = clamp(row[0] * i + row[1] * j + row[2] * k + row[3], 0.0f, size - 1.0f);
  float whole = floorf(position), t = position - whole, s = 1 - t;
  weights[0] = s * s * s * (1.0f / 6);
  weights[1] = 2.0f / 3 - t * t * (1 - 0.5f * t);
  weights[2] = 2.0f / 3 - s * s * (1 - 0.5f * s);
  weights[3] = t * t * t * (1.0f / 6);
  return (int)whole + PAD - 1;
}

HELPER float resampled(int voxel, const float* spline, const float* source_from_reference, int ni,
                       int nj, int nk) {
  float i = voxel / (nj * nk), j = voxel / nk % nj, k = voxel % nk, wi[4], wj[4], wk[4];
  int row = nk + 2 * PAD, plane = (nj + 2 * PAD) * row;
  spline += plane * spline_weights(wi, source_from_reference, i, j, k, ni);
  spline += row * spline_weights(wj, source_from_reference + 4, i, j, k, nj);
  spline += spline_weights(wk, source_from_reference + 8, i, j, k, nk);
  float sum = 0;
#pragma unroll
  for (int a = 0; a < 4; a++)
#pragma unroll
    for (int b = 0; b < 4; b++) {
      const float* c = spline + a * plane + b * row;
      sum += wi[a] * wj[b] * (wk[0] * c[0] + wk[1] * c[1] + wk[2] * c[2] + wk[3] * c[3]);
    }
  return sum;
}

// Onto the head's voxels of `moved`, which is zero elsewhere. Each block also sums its brightness.
KERNEL resample_head(const double* state, float* moved, float* brightnesses, const int* head,
                     int count, const float* spline, const float* source_from_reference, int ni,
                     int nj, int nk) {
  if (state[FINISHED]) return;
  float brightness = 0;
  for (int n = thread_number(); n < count; n += gridDim.x * THREADS) {
    float value = resampled(head[n], spline, source_from_reference, ni, nj, nk);
    moved[head[n]] = value;
    brightness += fabsf(value);
  }
  brightness = block_sum(brightness);
  if (threadIdx.x == 0) brightnesses[blockIdx.x] = brightness;
}

KERNEL resample_brain(int first, int end, float* values, const int* brain, const float* spline,
                      const float* source_from_reference, int ni, int nj, int nk) {
  int n = first + thread_number();
  if (n < end) values[n] = resampled(brain[n], spline, source_from_reference, ni, nj, nk);
}
