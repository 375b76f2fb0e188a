// All volumes in one pass: their slabs from near to far, past empty space, up to full opacity.
#include "shade.glsl"

layout(location = 0) out vec4 light;

const float OPAQUE = 0.997;
const int LOOKS_PER_BRICK = 3;

// How far each volume's walk has come: its next slab that is not transparent.
struct Cursor {
    Span span;
    float slab;
    float order;  // that slab's depth, or FAR at the end
    vec2 sampled;
    vec4 tissue;
};

// The first slab from `slab` on whose sample lies in an occupied brick.
float skip_empty(const int i, Span span, float slab) {
    vec3 per_depth = span.per_depth * layers[i].bricks_per_box.xyz;
    vec3 origin = span.origin * layers[i].bricks_per_box.xyz;
    vec3 bricks = ceil(layers[i].bricks_per_box.xyz);
    vec3 depth_per_brick = 1.0 / per_depth, ahead = sign(per_depth);
    while (slab < span.last_slab) {
        vec3 at = origin + slab_sample(i, span, slab).x * per_depth;
        vec3 brick = clamp(floor(at), vec3(0.0), bricks - 1.0);
        float distance = float(textureLod(skips[i], (brick + 0.5) / bricks, 0.0).r);
        if (distance == 0.0) break;
        // Every brick nearer than `distance` is empty. Leave that cube.
        vec3 leave = (brick + 0.5 + ahead * (distance - 0.5) - origin) * depth_per_brick;
        float depth = min(min(leave.x, leave.y), leave.z);
        float next = ceil((depth - layers[i].first_mm) / layers[i].step_mm - 0.5);
        // The last slab is sampled short of its middle, so it is never jumped over.
        slab = clamp(next, slab + 1.0, span.last_slab);
    }
    return slab;
}

void advance(const int i, inout Cursor cursor) {
    cursor.tissue.a = 0.0;
    while (cursor.tissue.a == 0.0 && cursor.slab < cursor.span.last_slab) {
        cursor.slab = skip_empty(i, cursor.span, cursor.slab + 1.0) - 1.0;
        float stop = min(cursor.slab + LOOKS_PER_BRICK, cursor.span.last_slab);
        do {
            cursor.slab++;
            cursor.sampled = slab_sample(i, cursor.span, cursor.slab);
            cursor.tissue = tissue_at(i, cursor.span.origin + cursor.sampled.x * cursor.span.per_depth);
        } while (cursor.tissue.a == 0.0 && cursor.slab < stop);
    }
    float middle = layers[i].first_mm + (cursor.slab + 0.5) * layers[i].step_mm;
    cursor.order = cursor.tissue.a > 0.0 ? middle : FAR;
}

void main() {
    load_blocks();
    Ray ray = pixel_ray();
    Cursor cursors[LAYERS];
#define BEGIN(i) \
    cursors[i].span = span_of(i, ray); \
    cursors[i].slab = cursors[i].span.first_slab - 1.0; \
    cursors[i].order = -FAR;
    EACH_LAYER(BEGIN)

    light = vec4(0.0);
    while (light.a < OPAQUE) {
        float nearest = FAR;
#define FIND(i) \
        if (cursors[i].order == -FAR) advance(i, cursors[i]); \
        nearest = min(nearest, cursors[i].order);
        EACH_LAYER(FIND)
        if (nearest == FAR) break;
#define BLEND(i) \
        if (cursors[i].order == nearest) { \
            vec3 box = cursors[i].span.origin + cursors[i].sampled.x * cursors[i].span.per_depth; \
            light += (1.0 - light.a) * shade(i, ray, box, cursors[i].sampled, cursors[i].tissue); \
            cursors[i].order = -FAR; \
        }
        EACH_LAYER(BLEND)
    }
}
