// All volumes in one pass: their slabs from near to far, past empty space, up to full opacity.
#include "shade.glsl"
#include "skipping.glsl"

layout(location = 0) out vec4 picture;
layout(location = 1) out vec4 distances;  // blended as the picture is, with distance for colour

const float OPAQUE = 0.997;
const float LOOKS_PER_SKIP = 3.0;
const float USED = -FAR;

// How far a volume's walk has come: to its next slab that is seen.
struct Cursor {
    float slab;
    float depth;  // of that slab's middle; USED once it is in the picture, FAR at the end
    vec4 light;
};

void advance(const int i, inout Cursor cursor) {
    bool seen = false;
    vec2 sampled = vec2(0.0);
    Look look = Look(Tissue(vec3(0.0), 0.0, 0.0), Tissue(vec3(0.0), 0.0, 0.0), 0.0, 0.0);
    while (!seen && cursor.slab < spans[i].last_slab) {
        cursor.slab = skip_empty(i, cursor.slab + 1.0) - 1.0;
        float stop = min(cursor.slab + LOOKS_PER_SKIP, spans[i].last_slab);
        do {
            cursor.slab++;
            sampled = slab_sample(i, cursor.slab);
            look = look_along(i, sampled.x);
            seen = is_seen(i, look, sampled);
        } while (!seen && cursor.slab < stop);
    }
    cursor.depth = seen ? layers[i].first_mm + (cursor.slab + 0.5) * layers[i].step_mm : FAR;
    if (seen) cursor.light = shade(i, cursor.slab, sampled, look);
}

void main() {
    begin_ray();
    Cursor cursors[SLOTS];
#define BEGIN(i) cursors[i] = Cursor(spans[i].first_slab - 1.0, USED, vec4(0.0));
    EACH_SLOT(BEGIN)

    picture = vec4(0.0);
    float weighted_depth = 0.0;
    while (BLEND == MIP || BLEND == XRAY || picture.a < OPAQUE) {
        // No slab that is still unknown can lie before the horizon. All up to there is blended in
        // one round, so that neighbouring pixels advance the same volumes at the same time.
        float horizon = FAR;
#define ADVANCE(i) \
        if (cursors[i].depth == USED) advance(i, cursors[i]); \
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
                float weighted = light.a * cursors[i].depth; \
                picture = BLEND == MIP ? max(picture, light) : picture + light; \
                weighted_depth = BLEND == MIP ? max(weighted_depth, weighted) : weighted_depth + weighted; \
                cursors[i].depth = USED; \
            }
            EACH_SLOT(BLEND_IN)
        }
    }
    distances = vec4(weighted_depth * ray.mm_per_depth, 0.0, 0.0, picture.a);
}
