// The three quadrature filters, and the motion equations from their phases.
//
// Each filter is a Gabor along its own axis and a Gaussian along the others. They share one pass
// an axis, whose taps come in threes. The last pass goes straight into the equations.
#include "common.cuh"

constexpr int GAUSS = 0, EVEN = 1, ODD = 2;
// Rows of what is known of each sample. All but TRUST have three, one an axis.
constexpr int POINT = 0, TRUST = 3, CONJUGATE_RE = 4, CONJUGATE_IM = 7, BACKGROUND_RE = 10,
              BACKGROUND_IM = 13, PHASE_GRADIENT = 16;

// From (size, inner) to three grids of `count` values.
KERNEL quadrature_i(int first, int end, const double* state, float* out, const float* moved,
                    const float* taps, const int* spans, int size, int inner, int count) {
  int n = first + thread_number();
  if (n >= end || state[FINISHED]) return;
  int row = n / inner, column = n % inner;
  float gauss = 0, even = 0, odd = 0;
  for (int at = spans[2 * row], stop = spans[2 * row + 1]; at < stop; at++) {
    const float* tap = taps + 3 * (row * size + at);
    float value = moved[at * inner + column];
    gauss += tap[GAUSS] * value;
    even += tap[EVEN] * value;
    odd += tap[ODD] * value;
  }
  out[n] = gauss;
  out[count + n] = even;
  out[2 * count + n] = odd;
}

// From those three to five: even and odd along i, even and odd along j, and Gaussian along both.
KERNEL quadrature_j(int first, int end, const double* state, float* out, const float* grids,
                    const float* taps, const int* spans, int size, int rows, int inner,
                    int count_in, int count) {
  int n = first + thread_number();
  if (n >= end || state[FINISHED]) return;
  int line = n / inner, row = line % rows;
  grids += line / rows * size * inner + n % inner;
  float even_i = 0, odd_i = 0, even_j = 0, odd_j = 0, gauss = 0;
  for (int at = spans[2 * row], stop = spans[2 * row + 1]; at < stop; at++) {
    const float *tap = taps + 3 * (row * size + at), *value = grids + at * inner;
    even_i += tap[GAUSS] * value[EVEN * count_in];
    odd_i += tap[GAUSS] * value[ODD * count_in];
    even_j += tap[EVEN] * value[0];
    odd_j += tap[ODD] * value[0];
    gauss += tap[GAUSS] * value[0];
  }
  out[n] = even_i;
  out[count + n] = odd_i;
  out[2 * count + n] = even_j;
  out[3 * count + n] = odd_j;
  out[4 * count + n] = gauss;
}

// What enters the field of view is unknown, so samples near its faces count for less.
HELPER float depth_share(const float* row, float i, float j, float k, int size, float edge) {
  float position = row[0] * i + row[1] * j + row[2] * k + row[3];
  return clamp((fminf(position, size - 1 - position) + 0.5f) / (edge + 0.5f), 0.0f, 1.0f);
}

// Each block leaves its part of the equations in `block_sums`.
KERNEL phase_equations(const double* state, float* block_sums, const float* grids,
                       const float* taps, const int* spans, int size, int rows, int count_in,
                       const float* brightnesses, int head_blocks, float reference_brightness,
                       const int* samples, const float* known, const float* edge, int count,
                       const float* source_from_reference, int ni, int nj, int nk) {
  if (state[FINISHED]) return;
  float brightness = 0;
  for (int n = threadIdx.x; n < head_blocks; n += THREADS) brightness += brightnesses[n];
  brightness = block_sum(brightness);
  float gain = reference_brightness / (brightness > 0 ? brightness : 1);

  float sums[EQUATION_SUMS] = {};
  for (int n = thread_number(); n < count; n += gridDim.x * THREADS) {
    const float *own = known + n, *line = grids + samples[n] / rows * size;
    int row = samples[n] % rows;
    float i = own[POINT * count], j = own[(POINT + 1) * count], k = own[(POINT + 2) * count];
    float share = depth_share(source_from_reference, i, j, k, ni, edge[0]) *
                  depth_share(source_from_reference + 4, i, j, k, nj, edge[1]) *
                  depth_share(source_from_reference + 8, i, j, k, nk, edge[2]);
    float trust = own[TRUST * count] * share * share;

    for (int axis = 0; axis < 3; axis++) {
      bool along_k = axis == 2;
      const float *evens = line + 2 * axis * count_in, *odds = along_k ? evens : evens + count_in;
      float even = 0, odd = 0;
      for (int at = spans[2 * row], stop = spans[2 * row + 1]; at < stop; at++) {
        const float* tap = taps + 3 * (row * size + at);
        even += tap[along_k ? EVEN : GAUSS] * evens[at];
        odd += tap[along_k ? ODD : GAUSS] * odds[at];
      }
      const float* of_axis = own + axis * count;
      even = gain * even + of_axis[BACKGROUND_RE * count];
      odd = gain * odd + of_axis[BACKGROUND_IM * count];
      float other_re = of_axis[CONJUGATE_RE * count], other_im = of_axis[CONJUGATE_IM * count];
      float re = trust * (even * other_re - odd * other_im);
      float im = trust * (even * other_im + odd * other_re);
      float strength = hypotf(re, im), difference = atan2f(im, re);
      float certainty = (strength + re) / 2;  // |q1 q2| cos^2(d / 2)
      float gradient[UNKNOWNS];
#pragma unroll
      for (int a = 0; a < UNKNOWNS; a++) {
        gradient[a] = of_axis[(PHASE_GRADIENT + 3 * a) * count];
        float weighted = certainty * gradient[a];
#pragma unroll
        for (int b = 0; b <= a; b++) sums[triangle(a, b)] += weighted * gradient[b];
        sums[RIGHT_SIDE + a] += weighted * difference;
      }
      sums[AGREEMENT] += re;
      sums[STRENGTH] += strength;
    }
  }

  __shared__ float parts[EQUATION_SUMS][THREADS + 1];  // padded against bank conflicts
#pragma unroll
  for (int s = 0; s < EQUATION_SUMS; s++) parts[s][threadIdx.x] = sums[s];
  __syncthreads();
  if (threadIdx.x >= EQUATION_SUMS) return;
  float total = 0;
  for (int t = 0; t < THREADS; t++) total += parts[threadIdx.x][t];
  block_sums[blockIdx.x * EQUATION_SUMS + threadIdx.x] = total;
}
