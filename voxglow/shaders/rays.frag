// All volumes in one pass: their slabs from near to far, up to full opacity.
#include "cursor.glsl"
#include "resolve.glsl"

// The picture and the distances of the coarser rays around the fovea.
layout(binding = SUMS_UNIT) uniform sampler2D periphery[2];
layout(location = 0) out vec4 picture;
layout(location = 1) out vec4 distances;  // blended as the picture is, with distance for colour

// The transmittance at which a ray ends. Unless a pixel is dark, white behind it would add under 2 %.
float spent() {
    return clamp(0.04 * min(min(picture.r, picture.g), picture.b), 0.003, 0.015);
}

void walk() {
    Cursor cursors[SLOTS];
#define BEGIN(i) cursors[i] = first_cursor(i);
    EACH_SLOT(BEGIN)

    float weighted_depth = 0.0;
    while (BLEND == MIP || BLEND == XRAY || 1.0 - picture.a > spent()) {
        // No slab that is still unknown can lie before the horizon. All up to there is blended in
        // one round, so that neighbouring pixels advance the same volumes at the same time.
        float horizon = FAR;
#define ADVANCE(i) \
        if (cursors[i].depth == USED) { \
            float others = FAR; \
            for (int n = 0; n < SLOTS; n++) others = n == i ? others : min(others, cursors[n].depth); \
            advance(i, cursors[i], others, 1.0 - picture.a, spent()); \
        } \
        horizon = min(horizon, cursors[i].depth + layers[i].step_mm);
        EACH_SLOT(ADVANCE)
        if (horizon >= FAR) break;
        for (int n = 0; n < SLOTS; n++) {
            float nearest = horizon;
#define NEAREST(i) if (cursors[i].depth != USED) nearest = min(nearest, cursors[i].depth);
            EACH_SLOT(NEAREST)
#define BLEND_IN(i) \
            if (SLOTS == 1 || cursors[i].depth == nearest) { \
                vec4 light = cursors[i].light; \
                if (BLEND != MIP && BLEND != XRAY) light *= 1.0 - picture.a; \
                float weighted = light.a * cursors[i].sampled_depth; \
                picture = BLEND == MIP ? max(picture, light) : picture + light; \
                weighted_depth = BLEND == MIP ? max(weighted_depth, weighted) : weighted_depth + weighted; \
                cursors[i].depth = USED; \
            }
            EACH_SLOT(BLEND_IN)
        }
    }
    distances = vec4(weighted_depth * ray.mm_per_depth, 0.0, 0.0, picture.a);
}

void main() {
    begin_ray();
    picture = distances = vec4(0.0);
    float to_gaze = dot(ray.per_depth, view.gaze.xyz) / length(ray.per_depth);
    if (view.is_last_pass != 0.0 && ray.solid.a != 0.0) to_gaze = 1.0;  // shapes stay sharp
    bool meets = false;
#define MEETS(i) meets = meets || spans[i].first_slab <= spans[i].last_slab;
    EACH_SLOT(MEETS)
    if (meets && to_gaze > view.traced_from && to_gaze < view.traced_to) walk();
    if (view.is_last_pass == 0.0) return;
    if (to_gaze < view.sharp_from) {
        float share = max((to_gaze - view.traced_from) / (view.sharp_from - view.traced_from), 0.0);
        vec2 at = min(0.5 * gl_FragCoord.xy, ceil(0.5 * view.size_px) - 0.5) / vec2(textureSize(periphery[0], 0));
        picture = mix(textureLod(periphery[0], at, 0.0), picture, share);
        distances = mix(textureLod(periphery[1], at, 0.0), distances, share);
    }
    picture = resolved(picture, distances, ray.solid, gl_FragDepth);
}
