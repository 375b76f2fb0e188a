// The light that reaches a cell from active tissue: the mean over rays of the mean along each of
// transmittance times emission.
#include "grid.glsl"

layout(binding = NEXT_UNIT) uniform sampler3D emission;
layout(binding = 0, rgba16f) writeonly uniform image3D result;

void main() {
    load_blocks();
    vec3 centre = in_box(vec3(0.0));
    vec3 sum = vec3(0.0);
    for (int ray = 0; ray < RAYS; ray++) {
        vec3 direction = rays_in_box[ray].xyz;
        float passed = 1.0;
        for (int i = 0; i < STEPS; i++) {
            vec4 here = textureLod(emission, step_middle(centre, direction, i), 0.0);
            vec2 through = through_step(here.a, i);
            sum += passed * through.x * here.rgb;
            passed *= through.y;
        }
    }
    imageStore(result, cell, vec4(sum / RAYS, 0.0));
}
