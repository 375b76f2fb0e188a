// One step of the search for the head's pose, as in cpu.py. Matrices are 3x4, by rows.
#include "common.cuh"

// One thread does all this, and unrolling it would only take the compiler many seconds.
#define FOR _Pragma("unroll 1") for

constexpr int VOXEL_FROM_WORLD = 0, WORLD_FROM_VOXEL = 12, CENTRE_MM = 24;  // in `frame`
constexpr int MOTIONS = 6, SHADINGS = 3;
constexpr double HEAD_RADIUS_MM = 50;

HELPER double mm_per_unit(int parameter) { return parameter < 3 ? 1 : HEAD_RADIUS_MM; }

HELPER void compose(double* out, const double* a, const double* b) {
  FOR (int r = 0; r < 12; r += 4)
    FOR (int c = 0; c < 4; c++)
      out[r + c] = a[r] * b[c] + a[r + 1] * b[4 + c] + a[r + 2] * b[8 + c] + (c == 3) * a[r + 3];
}

HELPER void store_pose(double* state, float* source_from_reference, const double* frame,
                       const double* pose) {
  double voxel_from_reference_mm[12], in_voxels[12];
  compose(voxel_from_reference_mm, frame + VOXEL_FROM_WORLD, pose);
  compose(in_voxels, voxel_from_reference_mm, frame + WORLD_FROM_VOXEL);
  FOR (int n = 0; n < 12; n++) {
    state[n] = pose[n];
    source_from_reference[n] = (float)in_voxels[n];
  }
}

HELPER void rotate(double& x, double& y, double cosine, double sine) {
  double turned = cosine * x - sine * y;
  y = sine * x + cosine * y;
  x = turned;
}

// Replaces the symmetric n x n corner of `a` by its pseudo-inverse, by Jacobi's rotations.
// Eigenvalues below `cutoff` times the largest count as zero.
HELPER void pseudo_invert(double a[MOTIONS][MOTIONS], int n, double cutoff) {
  double vectors[MOTIONS][MOTIONS], inverses[MOTIONS], largest = 0;
  FOR (int r = 0; r < n; r++)
    FOR (int c = 0; c < n; c++) vectors[r][c] = r == c;
  bool turned = true;
  FOR (int sweep = 0; sweep < 12 && turned; sweep++) {
    turned = false;
    FOR (int p = 0; p < n; p++)
      FOR (int q = 0; q < p; q++) {
        if (fabs(a[p][q]) <= 1e-13 * (fabs(a[p][p]) + fabs(a[q][q]))) continue;
        turned = true;
        double cotangent = (a[q][q] - a[p][p]) / (2 * a[p][q]);  // of twice the angle
        double tangent = 1 / (cotangent + copysign(sqrt(cotangent * cotangent + 1), cotangent));
        double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
        FOR (int k = 0; k < n; k++) rotate(a[k][p], a[k][q], cosine, sine);
        FOR (int k = 0; k < n; k++) {
          rotate(a[p][k], a[q][k], cosine, sine);
          rotate(vectors[k][p], vectors[k][q], cosine, sine);
        }
      }
  }
  FOR (int k = 0; k < n; k++) largest = fmax(largest, fabs(a[k][k]));
  FOR (int k = 0; k < n; k++) inverses[k] = fabs(a[k][k]) > cutoff * largest ? 1 / a[k][k] : 0;
  FOR (int r = 0; r < n; r++)
    FOR (int c = 0; c < n; c++) {
      a[r][c] = 0;
      FOR (int k = 0; k < n; k++) a[r][c] += vectors[r][k] * inverses[k] * vectors[c][k];
    }
}

// Three translations, and three rotations as arcs, all in mm.
HELPER void solve_step(double* step_mm, const double* sums) {
  // Shading is eliminated first. The damping leaves to motion what either could explain.
  double shading[MOTIONS][MOTIONS], matrix[MOTIONS][MOTIONS], vector[MOTIONS];
  FOR (int r = 0; r < SHADINGS; r++)
    FOR (int c = 0; c <= r; c++)
      shading[r][c] = shading[c][r] =
          sums[triangle(MOTIONS + r, MOTIONS + c)] * (r == c ? 1.05 : 1);
  pseudo_invert(shading, SHADINGS, 1e-6);
  FOR (int r = 0; r < MOTIONS; r++) {
    double through[SHADINGS] = {}, side = sums[RIGHT_SIDE + r];
    FOR (int s = 0; s < SHADINGS; s++) {
      FOR (int t = 0; t < SHADINGS; t++)
        through[s] += sums[triangle(MOTIONS + t, r)] * shading[t][s];
      side -= through[s] * sums[RIGHT_SIDE + MOTIONS + s];
    }
    vector[r] = side / mm_per_unit(r);
    FOR (int c = 0; c <= r; c++) {
      double left = sums[triangle(r, c)];
      FOR (int s = 0; s < SHADINGS; s++) left -= through[s] * sums[triangle(MOTIONS + s, c)];
      matrix[r][c] = matrix[c][r] = left / (mm_per_unit(r) * mm_per_unit(c));
    }
  }
  pseudo_invert(matrix, MOTIONS, 1e-4);  // the cut-off finds what a thin slab leaves undetermined
  FOR (int r = 0; r < MOTIONS; r++) {
    step_mm[r] = 0;
    FOR (int c = 0; c < MOTIONS; c++) step_mm[r] += matrix[r][c] * vector[c];
  }
}

// p' = Rz Ry Rx (p - c) + c + t
HELPER void moved_from_reference(double* out, const double* step_mm, const double* centre_mm) {
  FOR (int r = 0; r < 3; r++) {
    FOR (int c = 0; c < 3; c++) out[4 * r + c] = r == c;
    out[4 * r + 3] = -centre_mm[r];
  }
  FOR (int axis = 0; axis < 3; axis++) {
    double angle = step_mm[3 + axis] / HEAD_RADIUS_MM, cosine = cos(angle), sine = sin(angle);
    FOR (int c = 0; c < 4; c++)
      rotate(out[(axis + 1) % 3 * 4 + c], out[(axis + 2) % 3 * 4 + c], cosine, sine);
  }
  FOR (int r = 0; r < 3; r++) out[4 * r + 3] += centre_mm[r] + step_mm[r];
}

// The pose comes as arguments, which spares a copy.
KERNEL set_pose(double* state, float* source_from_reference, const double* frame, double xx,
                double xy, double xz, double x, double yx, double yy, double yz, double y,
                double zx, double zy, double zz, double z) {
  if (threadIdx.x > 0) return;
  double pose[12] = {xx, xy, xz, x, yx, yy, yz, y, zx, zy, zz, z};
  store_pose(state, source_from_reference, frame, pose);
  state[FINISHED] = 0;
}

// One block.
KERNEL solve_motion(double* state, float* source_from_reference, const double* frame,
                    const float* block_sums, int blocks, double least_coherence,
                    double settled_mm) {
  if (state[FINISHED]) return;
  __shared__ double sums[EQUATION_SUMS];
  if (threadIdx.x < EQUATION_SUMS) {
    double total = 0;
    for (int b = 0; b < blocks; b++) total += block_sums[b * EQUATION_SUMS + threadIdx.x];
    sums[threadIdx.x] = total;
  }
  __syncthreads();  // also, every thread has read the state before it changes
  if (threadIdx.x > 0) return;

  state[COHERENCE] = sums[AGREEMENT] / (sums[STRENGTH] != 0 ? sums[STRENGTH] : 1);
  if (state[COHERENCE] < least_coherence) {
    state[FINISHED] = 1;
    return;
  }
  double step_mm[MOTIONS], moved[12], pose[12], squared_mm = 0;
  solve_step(step_mm, sums);
  moved_from_reference(moved, step_mm, frame + CENTRE_MM);
  compose(pose, state, moved);
  store_pose(state, source_from_reference, frame, pose);
  FOR (int r = 0; r < MOTIONS; r++) squared_mm += step_mm[r] * step_mm[r];
  state[FINISHED] = squared_mm < settled_mm * settled_mm;
}
