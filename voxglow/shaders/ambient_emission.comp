// The light that reaches a cell from active tissue: the mean over rays of the mean along each of
// transmittance times emission.
#include "grid.glsl"

layout(binding = NEXT_UNIT) uniform sampler3D emission;
layout(binding = 0, rgba32f) writeonly uniform image3D result;

void main() {
    load_blocks();
    vec3 centre = in_box(vec3(0.0));
    vec3 sum = vec3(0.0);
    for (int ray = 0; ray < RAYS; ray++) {
        vec3 direction = box_per_mm[ray].xyz;
        float passed = 1.0;
        for (float i = 0.0; i < grid.steps; i++) {
            float from = step_start_mm(i), to = step_start_mm(i + 1.0);
            vec3 at = centre + 0.5 * (from + to) * direction;
            vec4 here = textureLod(emission, at, 0.0);
            vec2 through = through_step(here.a, to - from);
            sum += passed * through.x * here.rgb;
            passed *= through.y;
        }
    }
    imageStore(result, cell, vec4(sum / RAYS, 0.0));
}
