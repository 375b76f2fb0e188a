// From values to colours. scene/tables.py says how the tables are laid out.
#include "detail.glsl"
#include "srgb.glsl"
#include "tone.glsl"

const float ENTRIES = 1024.0;
const float GLOW_ONSET = 8.0;  // glow fades in over the first eighth above its threshold

struct Tissue {
    vec3 color;  // linear, not premultiplied
    float opacity;
    float position;
};

vec4 table_entry(const int table, float position, float row) {
    return textureLod(tables[table], vec2((position * (ENTRIES - 1.0) + 0.5) / ENTRIES, row), 0.0);
}

// After classification, an operator acts on a colour's brightness as a display would show it.
vec3 tone_mapped_after(const int i, vec4 tone, vec3 color) {
#if ANY_TONE_AFTER
    if (SLOT[i].tone != LINEAR && !SLOT[i].tone_first) {
        vec3 level = encode_srgb(color);
        float brightness = max(max(level.r, level.g), max(level.b, 1e-9));
        return decode_srgb(level * (tone_curve(i, tone, min(brightness, 1.0)) / brightness));
    }
#endif
    return color;
}

Tissue scalar_tissue(const int i, float position) {
    vec4 entry = table_entry(SLOT[i].table, position, 0.5);
    return Tissue(tone_mapped_after(i, materials[i].tones[0], entry.rgb), entry.a, position);
}

// What a slot's transfer function makes of a point of its box.
Tissue tissue_at(const int i, vec3 box) {
    vec4 values = sample_volume(i, box, 0);
#if ANY_LABELS
    if (SLOT[i].kind == LABELS) {
        int index = int(values.r);
        vec4 entry = texelFetch(tables[SLOT[i].table], ivec2(index % 1024, index / 1024), 0);
        return Tissue(entry.rgb, entry.a, entry.a);
    }
#endif
#if ANY_CHANNELS
    if (SLOT[i].kind == CHANNELS) {
        vec4 more = SLOT[i].channels > 4 ? sample_volume(i, box, 1) : vec4(0.0);
        float rows = float(SLOT[i].channels + 1);
        vec3 classified = vec3(0.0), shown = vec3(0.0);
        for (int c = 0; c < SLOT[i].channels; c++) {
            float position = position_of(i, materials[i].tones[c], c < 4 ? values[c & 3] : more[c & 3]);
            vec3 color = table_entry(SLOT[i].table, position, (float(c) + 0.5) / rows).rgb;
            classified += color;
            shown += tone_mapped_after(i, materials[i].tones[c], color);
        }
        float mean = min(dot(classified, vec3(1.0 / 3.0)), 1.0);
        return Tissue(shown, table_entry(SLOT[i].table, mean, 1.0).a, mean);
    }
#endif
    return scalar_tissue(i, position_of(i, materials[i].tones[0], values.r));
}

// The light that activity emits at a point of its box, and in alpha how fully it has set in.
// `scale` is the threshold, and 1 over the way from there to saturation.
vec4 emitted_at(vec3 box, vec2 scale) {
    float value = textureLod(volumes[0], box, 0.0).r;
    float position = (abs(value) - scale.x) * scale.y;
    return table_entry(0, position, value < 0.0 ? 0.75 : 0.25) * clamp(position * GLOW_ONSET, 0.0, 1.0);
}
