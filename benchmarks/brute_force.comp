// The full calculation of Nguyen et al.: 32 rays of 31 even steps from each cell, each step through
// the transfer function and, with a map, its colours. Ambient light is in alpha, emission in rgb.
#include "grid.glsl"
#include "classify.glsl"

layout(binding = 0, rgba32f) writeonly uniform image3D result;

const int EVEN_STEPS = 31;

void main() {
    load_blocks();
    float span = (1.0 - START) / EVEN_STEPS;
    vec3 centre = in_box(vec3(0.0));
    vec4 sum = vec4(0.0);
    for (int ray = 0; ray < RAYS; ray++) {
        vec3 direction = rays_in_box[ray].xyz;
        float passed = 1.0;
        for (int i = 0; i < EVEN_STEPS; i++) {
            vec3 box = centre + (START + (i + 0.5) * span) * direction;
            float opacity = box == clamp(box, 0.0, 1.0) ? tissue_at(0, box).opacity : 0.0;
            float depth = max(opacity * grid.extinction_per_mm * grid.radius_mm * span, 1e-4);
            vec3 sent = vec3(0.0);
#if ACTIVITY
            sent = opacity * emitted_at(in_other_box(box), grid.activity_scale).rgb;
#endif
            sum += passed * (1.0 - exp(-depth)) / depth * vec4(sent, 1.0);
            passed *= exp(-depth);
        }
    }
    imageStore(result, cell, sum / (RAYS * EVEN_STEPS));
}
