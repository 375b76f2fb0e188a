// One axis of a separable filter: the spline's prefilter, or Gaussian smoothing.
#include "common.cuh"

// From (outer, size, inner) to (outer, rows, inner).
KERNEL filter_axis(int first, int end, float* out, const float* values, const float* taps,
                   const int* spans, int size, int rows, int inner) {
  int n = first + thread_number();
  if (n >= end) return;
  int line = n / inner;
  const float* start = values + line / rows * size * inner + n % inner;
  out[n] = filtered(start, inner, taps, spans, size, line % rows);
}

// Along the first axis of a box, straight from the brain's values. `places` is -1 outside it.
KERNEL filter_masked(int first, int end, float* out, const float* values, const int* places,
                     const float* taps, const int* spans, int size, int inner) {
  int n = first + thread_number();
  if (n >= end) return;
  int row = n / inner, column = n % inner;
  float sum = 0;
  for (int at = spans[2 * row], stop = spans[2 * row + 1]; at < stop; at++) {
    int place = places[at * inner + column];
    if (place >= 0) sum += taps[row * size + at] * values[place];
  }
  out[n] = sum;
}
