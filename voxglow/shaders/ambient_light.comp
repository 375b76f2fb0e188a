// Local ambient occlusion: the mean over rays of the mean transmittance along each.
// The surface normal is stored with it, so that shading a sample takes one fetch.
#include "grid.glsl"

layout(binding = 0) uniform sampler3D opacity;
layout(binding = 0, rgba8) writeonly uniform image3D result;

const float DARK = 0.02;            // a ray ends at this transmittance
const float CLEAR_SURFACE = 0.04;   // the change of opacity over a cell that gives a full normal

void main() {
    // Eight linear fetches at a cell's corners make a 3x3x3 Sobel filter.
    vec3 per_cell = vec3(0.0);
    float nearby = 0.0;
    for (int i = 0; i < 8; i++) {
        float here = textureLod(opacity, in_box(0.5 * corner(i)), 0.0).r;
        per_cell += 0.25 * corner(i) * here;
        nearby += here;
    }
    if (nearby == 0.0) return;  // no visible sample reads this cell
    vec3 gradient = (per_cell * grid.shape.xyz) * mat3(grid.box_from_layer);
    vec3 normal = -gradient / max(length(gradient), 1e-20);
    normal *= min(length(per_cell) / CLEAR_SURFACE, 1.0);

    vec3 centre = in_box(vec3(0.0));
    float sum = 0.0;
    for (int ray = 0; ray < RAYS; ray++) {
        float passed = 1.0;
        for (int i = 0; i < LIGHT_STEPS && passed > DARK; i++) {
            float from = step_start_mm(i, LIGHT_STEPS), to = step_start_mm(i + 1, LIGHT_STEPS);
            vec3 at = centre + 0.5 * (from + to) * grid.box_per_mm[ray].xyz;
            vec2 through = through_step(textureLod(opacity, at, 0.0).r, to - from);
            sum += passed * through.x;
            passed *= through.y;
        }
    }
    // The square root spends the eight bits where the eye tells levels apart.
    imageStore(result, this_cell(), vec4((normal * 127.0 + 128.0) / 255.0, sqrt(sum / RAYS)));
}
