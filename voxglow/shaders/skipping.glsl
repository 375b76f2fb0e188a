// Jumping over empty space, by each brick's distance to the nearest one that is not empty.
#include "ray.glsl"

// The depth at which a ray leaves a cube of cells. All but the depth are in cells.
float leaving(vec3 origin, vec3 per_depth, vec3 cell, float half_side) {
    vec3 leave = (cell + 0.5 + sign(per_depth) * half_side - origin) * (1.0 / per_depth);
    return min(min(leave.x, leave.y), leave.z);
}

// The depth up to which a volume is surely empty from `depth` on. It is -FAR if it may not be.
float empty_until(const int i, float depth) {
    vec3 per_depth = spans[i].per_depth * layers[i].bricks_per_box.xyz;
    vec3 origin = spans[i].origin * layers[i].bricks_per_box.xyz;
    vec3 bricks = ceil(layers[i].bricks_per_box.xyz);
    vec3 brick = clamp(floor(origin + depth * per_depth), vec3(0.0), bricks - 1.0);
    float distance = 255.0 * textureLod(volumes[SLOT[i].skip], (brick + 0.5) / bricks, 0.0).r;
    // Every brick nearer than `distance` is empty.
    return distance > 0.5 ? leaving(origin, per_depth, brick, distance - 0.5) : -FAR;
}

// Likewise the depth up to which the activity map surely emits nothing.
float quiet_until(float depth) {
    vec3 voxels = vec3(textureSize(volumes[QUIET], 0));
    vec3 per_depth = never_zero(mat3(view.map_from_offset) * ray.per_depth * voxels);
    vec3 origin = view.map_from_offset[3].xyz * voxels;
    vec3 voxel = floor(origin + depth * per_depth), within = clamp(voxel, vec3(0.0), voxels - 1.0);
    vec3 outside = abs(voxel - within);
    float distance = 255.0 * textureLod(volumes[QUIET], (within + 0.5) / voxels, 0.0).r;
    distance = max(max(distance, outside.x), max(outside.y, outside.z));
    // Interpolation carries an active voxel up to its neighbours' centres.
    return distance > 1.5 ? leaving(origin, per_depth, voxel, distance - 1.0) : -FAR;
}

float fused_empty_until(const int i, float depth) {
    float until = empty_until(i, depth);
#if ANY_FUSION
    const int partner = max(SLOT[i].partner, 0);
    if (SLOT[i].partner >= 0 && SLOT[i].fusion != FUSE_SURFACE && depth < spans[partner].far) {
        // Values that are each transparent can mix to one that is not.
        float other = SLOT[i].fusion == FUSE_VALUES ? -FAR : empty_until(partner, depth);
        until = min(until, depth < spans[partner].near ? spans[partner].near : other);
    }
    const int owner = max(SLOT[i].owner, 0);
    float margin = layers[i].step_mm;
    if (SLOT[i].owner >= 0 && depth > spans[owner].near + margin && depth < spans[owner].far - margin) {
        until = max(until, spans[owner].far - margin);
    }
#endif
    return until;
}

// The first slab from `slab` on whose sample may be seen.
float skip_empty(const int i, float slab) {
    while (slab < spans[i].last_slab) {
        float until = fused_empty_until(i, slab_sample(i, slab).x);
        if (until == -FAR) break;
        float next = ceil((until - layers[i].first_mm) / layers[i].step_mm - 0.5 - view.gaze.w);
        // The last slab may be sampled short of its middle, so it is never jumped over.
        slab = clamp(next, slab + 1.0, spans[i].last_slab);
    }
    return slab;
}
