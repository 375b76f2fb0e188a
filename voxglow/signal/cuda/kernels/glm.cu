// The incremental GLM, as in kernels/glm_sums.py. Rows of `powers` are y y, y y' and y' y'. Those
// of `cross` are x y, x y', x' y and x' y', each for all columns. A fit uses the first `used`.
#include "common.cuh"

constexpr int DRIFTS = 11, MAX_COLUMNS = 32 + 6 + DRIFTS;

// The last axis of masked smoothing, at one place of the brain's box.
HELPER float smoothed(const float* box, const float* taps, const int* spans, int size, int place) {
  return filtered(box + place / size * size, 1, taps, spans, size, place % size);
}

// Carries the drift's sums over to a longer interval.
KERNEL glm_rebase(int first, int end, double* cross, int count, int columns,
                  const double* new_from_old) {
  int v = first + thread_number();
  if (v >= end) return;
#pragma unroll 1
  for (int product = 1; product <= 4; product++) {
    int drift = product * columns - DRIFTS;
    double old[DRIFTS];
    for (int c = 0; c < DRIFTS; c++) old[c] = cross[entry(drift + c, count, v)];
#pragma unroll 1
    for (int r = 0; r < DRIFTS; r++) {
      double sum = 0;
      for (int c = 0; c < DRIFTS; c++) sum += new_from_old[r * DRIFTS + c] * old[c];
      cross[entry(drift + r, count, v)] = sum;
    }
  }
}

// Finishes the smoothing, adds the sample, and finds the residuals' autocorrelation.
KERNEL glm_update(int first, int end, float* autocorrelation, double* powers, double* cross,
                  int count, int columns, int rank, int used, float* last, const float* box,
                  const float* taps, const int* spans, int size, const int* inside,
                  const float* weight, const float* baseline, float unit, int paired,
                  const double* rows, const double* orthonormal) {
  int v = first + thread_number();
  if (v >= end) return;
  float signal = change(smoothed(box, taps, spans, size, inside[v]) / weight[v], baseline[v], unit);
  double now = signal, before = last[v];
  last[v] = signal;
  if (paired) {
    powers[v] += now * now;
    powers[count + v] += now * before;
    powers[2 * count + v] += before * before;
    for (int c = 0; c < columns; c++) {
      cross[entry(c, count, v)] += rows[c] * now;
      cross[entry(columns + c, count, v)] += rows[c] * before;
      cross[entry(2 * columns + c, count, v)] += rows[columns + c] * now;
      cross[entry(3 * columns + c, count, v)] += rows[columns + c] * before;
    }
  }
  double power = powers[v], lagged = powers[count + v];
  for (int r = 0; r < rank; r++) {
    double fitted_now = 0, fitted_before = 0;
    for (int c = 0; c < used; c++) {
      fitted_now += orthonormal[r * used + c] * cross[entry(c, count, v)];
      fitted_before += orthonormal[r * used + c] * cross[entry(columns + c, count, v)];
    }
    power -= fitted_now * fitted_now;
    lagged -= fitted_now * fitted_before;
  }
  autocorrelation[v] = power > 1e-10 * powers[v] ? (float)clamp(lagged / power, -1.0, 1.0) : 0;
}

// Finishes the pooling of the autocorrelation, whitens with it, and turns t into z.
KERNEL glm_z(int first, int end, float* z, const double* powers, const double* cross, int count,
             int columns, int rank, int used, const float* box, const float* taps, const int* spans,
             int size, const int* inside, const float* weight, const double* bias,
             const double* whitening, int rhos, double rho_step, double blended_share,
             const double* null, int dof) {
  int v = first + thread_number();
  if (v >= end) return;
  double pooled = smoothed(box, taps, spans, size, inside[v]) / weight[v];
  double place = (unbiased_rho(bias, pooled) - MIN_RHO) / rho_step;
  int below = (int)clamp(place, 0.0, rhos - 2.0);
  double upper = clamp((place - below - 0.5) / blended_share + 0.5, 0.0, 1.0), t = 0;
  for (int at = below + (upper == 1); at <= below + (upper > 0); at++) {
    double rho = MIN_RHO + at * rho_step, whitened[MAX_COLUMNS], effect = 0;
    for (int c = 0; c < used; c++) {
      double mixed = cross[entry(columns + c, count, v)] + cross[entry(2 * columns + c, count, v)];
      whitened[c] = cross[entry(c, count, v)] -
                    rho * (mixed - rho * cross[entry(3 * columns + c, count, v)]);
    }
    double residual = powers[v] - rho * (2 * powers[count + v] - rho * powers[2 * count + v]);
    for (int r = 0; r < rank; r++) {  // the last row is the contrast's
      effect = 0;
      for (int c = 0; c < used; c++) effect += whitening[(at * rank + r) * used + c] * whitened[c];
      residual -= effect * effect;
    }
    double variance = fmax(residual, 1e-10 * powers[v]) / dof;
    if (variance > 0) t += (at > below ? upper : 1 - upper) * effect * rsqrt(variance);
  }
  z[v] = (float)copysign(z_from_score(null, sqrt(0.5 * dof * log1p(t * t / dof))), t);
}
