// One slab of one volume, to be blended over all that lies behind it.
#include "shade.glsl"

flat in float slab;
layout(location = 0) out vec4 light;

void main() {
    load_blocks();
    Ray ray = pixel_ray();
    Span span = span_of(0, ray);
    if (slab < span.first_slab || slab > span.last_slab) discard;
    vec2 sampled = slab_sample(0, span, slab);
    vec3 box = span.origin + sampled.x * span.per_depth;
    vec4 tissue = tissue_at(0, box);
    if (tissue.a == 0.0) discard;
    light = shade(0, ray, box, sampled, tissue);
}
