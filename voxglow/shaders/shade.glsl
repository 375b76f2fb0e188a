// The one shading function, for slices and rays alike.
#include "fusion.glsl"
#include "lighting.glsl"

Look look_along(const int i, float depth) {
    const int partner = max(SLOT[i].partner, 0);
    return look_at(i, box_at(i, depth), box_at(partner, depth), spans_depth(partner, depth));
}

// Whether a slab can add anything. `sampled` is from slab_sample.
bool is_seen(const int i, Look look, vec2 sampled) {
    return sampled.y > 0.0 && (BLEND == ISO ? look.opacity >= materials[i].iso_opacity : look.opacity > 0.0);
}

// The colour times the density of one layer's tissue, and in alpha that density.
vec4 dense_light(const int i, Tissue tissue, float depth, bool quiet) {
    vec4 light = radiance(i, tissue, depth, quiet);
    return vec4(light.rgb, 1.0) * (light.a * tissue.opacity * layers[i].density_per_mm);
}

// What a slab that is seen adds to the picture: premultiplied colour and alpha or, for maximum
// intensity and X-ray, a colour alone. It is `quiet` where it is known that nothing emits.
vec4 shade(const int i, float slab, vec2 sampled, Look look, bool quiet) {
    float depth = sampled.x;
#if BLEND == ISO
    quiet = false;
    // Only the slab where the ray enters the surface counts. Find the place by bisection.
    float outside = slab_sample(i, slab - 1.0).x;
    bool entered = outside > spans[i].near;
    for (int n = 0; n < 7; n++) {
        float middle = n == 0 ? outside : 0.5 * (outside + depth);
        Look there = look_along(i, middle);
        bool inside = there.opacity >= materials[i].iso_opacity;
        if (n == 0 && inside && entered) return vec4(0.0);
        if (inside) { depth = middle; look = there; } else { outside = middle; }
    }
#endif
    vec4 light = dense_light(i, look.own, depth, quiet);
#if ANY_FUSION
    if (SLOT[i].partner >= 0 && (SLOT[i].fusion == FUSE_COLORS || SLOT[i].fusion == FUSE_NORMAL)) {
        light = mix(light, dense_light(max(SLOT[i].partner, 0), look.other, depth, quiet), look.share);
    }
#endif
    light.rgb *= clamp(1.0 - (depth - view.cue_start_mm) * view.cue_per_mm, 0.0, 1.0);
    float length_mm = sampled.y * ray.mm_per_depth;
    if (BLEND == MIP) return light;
    if (BLEND == XRAY) return light * length_mm;
    if (BLEND == ISO) return light / look.opacity;
    return light * ((1.0 - exp(-light.a * length_mm)) / max(light.a, 1e-30));
}
