// Sliding-window CCA, as in kernels/cca_sums.py. The sums are whole numbers in float64, which adds
// them exactly, so what leaves the window leaves no trace.
#include "common.cuh"

constexpr int TRENDS = 2, WAVES = 4, REGRESSORS = TRENDS + WAVES, SIGNALS = 5;
// Rows of the sums: three lower triangles, then regressors times y and times y'.
constexpr int NOW = 0, MIXED = 15, BEFORE = 30, X_NOW = 45, X_BEFORE = 75;
// A sample that enters or leaves: the slots of y and y', its sign, and its regressors.
constexpr int SIGN = 2, X = 3, CHANGE = X + REGRESSORS;
constexpr float MAX_VALUE = 524288;

KERNEL cca_store(int first, int end, float* slot, const float* values, const float* baseline,
                 float unit) {
  int v = first + thread_number();
  if (v < end) slot[v] = clamp(rintf(change(values[v], baseline[v], unit)), -MAX_VALUE, MAX_VALUE);
}

// One or two samples, in one pass over the sums.
KERNEL cca_update(int first, int end, double* sums, int count, const float* ring,
                  const int* neighbours, const double* changes, int samples) {
  int v = first + thread_number();
  if (v >= end) return;
  const double *one = changes, *two = changes + (samples - 1) * CHANGE;
  double sign_one = one[SIGN], sign_two = samples > 1 ? two[SIGN] : 0;
  const double slots[4] = {one[0], one[1], two[0], two[1]};
  double y[4][SIGNALS];  // now and before of the one, then of the other
#pragma unroll
  for (int a = 0; a < SIGNALS; a++) {
    int left = neighbours[2 * a * count + v], right = neighbours[(2 * a + 1) * count + v];
#pragma unroll
    for (int s = 0; s < 4; s++) {
      const float* values = ring + entry((int)slots[s], count + 1, 0);
      y[s][a] = values[left] + values[right];
    }
  }
#pragma unroll
  for (int a = 0; a < SIGNALS; a++) {
    double now_one = sign_one * y[0][a], before_one = sign_one * y[1][a];
    double now_two = sign_two * y[2][a], before_two = sign_two * y[3][a];
#pragma unroll
    for (int b = 0; b <= a; b++) {
      int at = triangle(a, b);
      sums[entry(NOW + at, count, v)] += now_one * y[0][b] + now_two * y[2][b];
      sums[entry(MIXED + at, count, v)] +=
          now_one * y[1][b] + before_one * y[0][b] + now_two * y[3][b] + before_two * y[2][b];
      sums[entry(BEFORE + at, count, v)] += before_one * y[1][b] + before_two * y[3][b];
    }
#pragma unroll 1
    for (int r = 0; r < REGRESSORS; r++) {
      int at = r * SIGNALS + a;
      sums[entry(X_NOW + at, count, v)] += one[X + r] * now_one + two[X + r] * now_two;
      sums[entry(X_BEFORE + at, count, v)] += one[X + r] * before_one + two[X + r] * before_two;
    }
  }
}

// One block, over every `stride`th run of 128 voxels. `rho` is the running mean, and its weight.
KERNEL cca_rho(double* rho, const double* sums, int count, const double* orthonormal, int stride,
               const double* bias, int samples) {
  float total = 0, varying = 0;
  for (int v = threadIdx.x; v < count; v += stride * THREADS) {
    double power = sums[entry(NOW, count, v)], lagged = sums[entry(MIXED, count, v)] / 2;
#pragma unroll
    for (int o = 0; o < REGRESSORS; o++) {
      double now = 0, before = 0;
#pragma unroll
      for (int r = 0; r <= o; r++) {
        now += orthonormal[o * REGRESSORS + r] * sums[entry(X_NOW + r * SIGNALS, count, v)];
        before += orthonormal[o * REGRESSORS + r] * sums[entry(X_BEFORE + r * SIGNALS, count, v)];
      }
      power -= now * now;
      lagged -= now * before;
    }
    if (power > 1) {
      total += clamp((float)lagged / (float)power, -1.0f, 1.0f);
      varying += 1;
    }
  }
  total = block_sum(total);
  varying = block_sum(varying);
  if (threadIdx.x > 0 || varying == 0) return;
  rho[1] += samples;
  rho[0] += (unbiased_rho(bias, total / varying) - rho[0]) * samples / rho[1];
}

// The top root of det(x - M) for M = cross cross^T, by Laguerre's method from above.
HELPER double largest_root(const double cross[WAVES][SIGNALS]) {
  double m[WAVES][WAVES], t1 = 0, t2 = 0, t3 = 0, t4 = 0;  // traces of M to M^4
#pragma unroll
  for (int r = 0; r < WAVES; r++)
#pragma unroll
    for (int s = 0; s <= r; s++) {
      double sum = 0;
#pragma unroll
      for (int a = 0; a < SIGNALS; a++) sum += cross[r][a] * cross[s][a];
      m[r][s] = m[s][r] = sum;
    }
#pragma unroll
  for (int r = 0; r < WAVES; r++)
#pragma unroll
    for (int s = 0; s <= r; s++) {
      double squared = 0, copies = r == s ? 1 : 2;
#pragma unroll
      for (int t = 0; t < WAVES; t++) squared += m[r][t] * m[s][t];
      if (r == s) t1 += m[r][s], t2 += squared;
      t3 += copies * squared * m[r][s];
      t4 += copies * squared * squared;
    }
  double e1 = t1, e2 = (e1 * t1 - t2) / 2;  // Newton's identities
  double e3 = (e2 * t1 - e1 * t2 + t3) / 3, e4 = (e3 * t1 - e2 * t2 + e1 * t3 - t4) / 4;
  double x = sqrt(sqrt(t4));
#pragma unroll 1
  for (int step = 0; step < WAVES; step++) {
    double value = fmax((((x - e1) * x + e2) * x - e3) * x + e4, 0.0);
    double slope = ((4 * x - 3 * e1) * x + 2 * e2) * x - e3, bend = (12 * x - 6 * e1) * x + 2 * e2;
    x -= 4 * value / fmax(slope + sqrt(fmax(9 * slope * slope - 12 * value * bend, 0.0)), 1e-12);
  }
  return x;
}

// From the sums to z in one read. `nulls` has a table for each number of independent signals.
KERNEL cca_z(int first, int end, float* z, const double* mean_rho, const double* sums, int count,
             const double* orthonormal, const double* nulls, int waves, int dof) {
  int v = first + thread_number();
  if (v >= end) return;
  // `factor` is the Cholesky factor of Cyy, with reciprocals on its diagonal and zeros for
  // dependent signals. `cross` becomes Cxx^-1/2 Cxy Cyy^-1/2.
  double rho = mean_rho[0], trend[TRENDS][SIGNALS], cross[WAVES][SIGNALS], factor[SIGNALS][SIGNALS];
  int rank = 0;
#pragma unroll
  for (int a = 0; a < SIGNALS; a++) {
    double xy[REGRESSORS];
#pragma unroll
    for (int o = 0; o < REGRESSORS; o++) {
      int at = o * SIGNALS + a;
      xy[o] = sums[entry(X_NOW + at, count, v)] - rho * sums[entry(X_BEFORE + at, count, v)];
      double sum = 0;
#pragma unroll
      for (int r = 0; r <= o; r++) sum += orthonormal[o * REGRESSORS + r] * xy[r];
      if (o < TRENDS) trend[o][a] = sum;
      else cross[o - TRENDS][a] = sum;
    }
#pragma unroll
    for (int b = 0; b <= a; b++) {
      int at = triangle(a, b);
      double yy = sums[entry(NOW + at, count, v)], yz = sums[entry(MIXED + at, count, v)];
      double left = yy - rho * (yz - rho * sums[entry(BEFORE + at, count, v)]);
      left -= trend[0][a] * trend[0][b] + trend[1][a] * trend[1][b];
#pragma unroll
      for (int c = 0; c < b; c++) left -= factor[a][c] * factor[b][c];
      if (b < a) {
        factor[a][b] = left * factor[b][b];
      } else {
        // A constant voxel is not active, whatever its neighbours do.
        bool varies = left > 1 + 1e-10 * yy && (a == 0 || rank > 0);
        factor[a][a] = varies ? rsqrt(left) : 0;
        rank += varies;
      }
    }
#pragma unroll
    for (int wave = 0; wave < WAVES; wave++) {
#pragma unroll
      for (int b = 0; b < a; b++) cross[wave][a] -= cross[wave][b] * factor[a][b];
      cross[wave][a] *= factor[a][a];
    }
  }
  double r_squared = clamp(largest_root(cross), 0.0, 1 - 1e-15);
  double score = sqrt(-0.5 * (dof - waves - rank + 1) * log1p(-r_squared));
  // A correlation weaker than noise's usual one must not read as deactivation.
  z[v] = rank ? (float)fmax(z_from_score(nulls + (rank - 1) * TABLE_POINTS, score), 0.0) : 0;
}
