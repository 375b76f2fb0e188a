// One slab of the first slot's volume, to be blended with all that lies behind it.
#include "shade.glsl"

flat in float slab;
layout(location = 0) out vec4 picture;
layout(location = 1) out vec4 distances;

void main() {
    begin_ray();
    if (slab < spans[0].first_slab || slab > spans[0].last_slab) discard;
    vec2 sampled = slab_sample(0, slab);
    Look look = look_along(0, sampled.x);
    if (!is_seen(0, look, sampled)) discard;
    picture = shade(0, slab, sampled, look, false);
    distances = vec4(sampled.x * ray.mm_per_depth, 0.0, 0.0, 1.0) * picture.a;
}
