// From values to colours.

const float ENTRIES = 1024.0;
const float GLOW_ONSET = 8.0;  // glow fades in over the first eighth above its threshold

vec4 table_entry(sampler2D table, float position, float row) {
    return textureLod(table, vec2((position * (ENTRIES - 1.0) + 0.5) / ENTRIES, row), 0.0);
}

// Linear colour, and opacity. `scale` is the window's low end and 1 over its width.
vec4 classify(sampler2D table, vec2 scale, float value) {
    return table_entry(table, (value - scale.x) * scale.y, 0.5);
}

// The light that an activity value emits, and in alpha how fully it has set in.
vec4 emitted(sampler2D table, vec2 scale, float value) {
    float position = (abs(value) - scale.x) * scale.y;
    return table_entry(table, position, value < 0.0 ? 0.75 : 0.25) * clamp(position * GLOW_ONSET, 0.0, 1.0);
}
