// Local ambient occlusion: the mean over rays of the mean transmittance along each.
// The surface normal is stored with it, so that shading a sample takes one fetch.
#include "grid.glsl"

layout(binding = NEXT_UNIT) uniform sampler3D opacity;
layout(binding = 0, rgba8) writeonly uniform image3D result;

const float BURIED_DEPTH = 24.0;   // the optical depth of a radius
const int BURIED_RAYS = 8;         // the first rays point to the corners of a cube
const float CLEAR_SURFACE = 0.04;  // the change of opacity over a cell that gives a full normal
const float SPENT = 0.004;         // the transmittance at which a ray may end

void take_step(vec3 centre, vec3 direction, int index, inout float passed, inout float sum) {
    vec2 through = through_step(textureLod(opacity, step_middle(centre, direction, index), 0.0).r, index);
    sum += passed * through.x;
    passed *= through.y;
}

void main() {
    load_blocks();
    // A 3x3x3 Sobel filter.
    vec3 per_cell = vec3(0.0);
    float least = 1.0, most = 0.0;
    for (int i = 0; i < 27; i++) {
        vec3 towards = vec3(i % 3, i / 3 % 3, i / 9) - 1.0, weights = 2.0 - abs(towards);
        float here = textureLod(opacity, in_box(towards), 0.0).r;
        per_cell += towards * (weights.x * weights.y * weights.z / 32.0) * here;
        least = min(least, here);
        most = max(most, here);
    }
    if (most == 0.0) return;  // no visible sample reads this cell
    vec3 gradient = (per_cell * grid.shape.xyz) * mat3(grid.box_from_layer);
    vec3 normal = -gradient / max(length(gradient), 1e-20);
    normal *= min(length(per_cell) / CLEAR_SURFACE, 1.0);

    // Little light gets past a neighbourhood that is opaque all round, and few rays tell how much.
    bool buried = least * grid.extinction_per_mm * grid.radius_mm > BURIED_DEPTH;
    int rays = buried ? min(BURIED_RAYS, int(grid.rays)) : int(grid.rays);
    vec3 centre = in_box(vec3(0.0));
    float sum = 0.0;
    for (int ray = 0; ray < rays; ray++) {
        vec3 direction = rays_in_box[ray].xyz;
        float passed = 1.0;
        for (int i = 0; i < STEPS / 2; i++) take_step(centre, direction, i, passed, sum);
        if (passed > SPENT) {
            for (int i = STEPS / 2; i < STEPS; i++) take_step(centre, direction, i, passed, sum);
        }
    }
    // The square root spends the eight bits where the eye tells levels apart.
    imageStore(result, cell, vec4((normal * 127.0 + 128.0) / 255.0, sqrt(sum / max(float(rays), 1.0))));
}
