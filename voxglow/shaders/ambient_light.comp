// Local ambient occlusion: the mean over rays of the mean transmittance along each.
// The surface normal is stored with it, so that shading a sample takes one fetch.
#include "grid.glsl"

layout(binding = NEXT_UNIT) uniform sampler3D opacity;
layout(binding = 0, rgba8) writeonly uniform image3D result;

const float DARK = 0.02;            // a ray ends at this transmittance
const float CLEAR_SURFACE = 0.04;   // the change of opacity over a cell that gives a full normal

void main() {
    load_blocks();
    // A 3x3x3 Sobel filter.
    vec3 per_cell = vec3(0.0);
    float nearby = 0.0;
    for (int i = 0; i < 27; i++) {
        vec3 towards = vec3(i % 3, i / 3 % 3, i / 9) - 1.0, weights = 2.0 - abs(towards);
        float here = textureLod(opacity, in_box(towards), 0.0).r;
        per_cell += towards * (weights.x * weights.y * weights.z / 32.0) * here;
        nearby += here;
    }
    if (nearby == 0.0) return;  // no visible sample reads this cell
    vec3 gradient = (per_cell * grid.shape.xyz) * mat3(grid.box_from_layer);
    vec3 normal = -gradient / max(length(gradient), 1e-20);
    normal *= min(length(per_cell) / CLEAR_SURFACE, 1.0);

    vec3 centre = in_box(vec3(0.0));
    float sum = 0.0;
    for (int ray = 0; ray < int(grid.rays); ray++) {
        vec3 direction = box_per_mm[ray].xyz;
        float passed = 1.0;
        for (float i = 0.0; i < grid.steps && passed > DARK; i++) {
            float from = step_start_mm(i), to = step_start_mm(i + 1.0);
            vec3 at = centre + 0.5 * (from + to) * direction;
            vec2 through = through_step(textureLod(opacity, at, 0.0).r, to - from);
            sum += passed * through.x;
            passed *= through.y;
        }
    }
    // The square root spends the eight bits where the eye tells levels apart.
    imageStore(result, cell, vec4((normal * 127.0 + 128.0) / 255.0, sqrt(sum / RAYS)));
}
