// One eye's picture for the subject. Lengths are in heights of the content, from its centre.
#include "srgb.glsl"

layout(binding = 0) uniform sampler2D brain;  // linear light
layout(binding = 1) uniform sampler2D words;  // cover, in red
layout(std140, binding = 2) uniform Layout {
    vec2 centre_px, px_per_unit;  // negative for a mirror
    vec4 brain_box;               // centre, and half of the size
    vec4 words_box;
    vec4 tube_box;
    vec3 cue_color;
    float cue_shape;
    vec2 cue_centre;
    float level, unused;
};
layout(location = 0) out vec4 color;

const float CROSS = 0.0, SQUARE = 1.0;  // else a triangle
const float CUE_RADIUS = 0.045, TICKS = 10.0;

float box_distance(vec2 point, vec2 half_size) {
    return max(abs(point.x) - half_size.x, abs(point.y) - half_size.y);
}

float cover(float distance) {
    return clamp(0.5 - distance * abs(px_per_unit.y), 0.0, 1.0);
}

vec4 fetch(sampler2D picture, vec2 point, vec4 box) {
    if (box_distance(point - box.xy, box.zw) >= 0.0) return vec4(0.0);
    return textureLod(picture, 0.5 + 0.5 * (point - box.xy) / box.zw, 0.0);
}

float cue_distance(vec2 point) {
    vec2 arm = CUE_RADIUS * vec2(1.0, 0.15);
    if (cue_shape == CROSS) return min(box_distance(point, arm), box_distance(point, arm.yx));
    if (cue_shape == SQUARE) return box_distance(point, vec2(0.85 * CUE_RADIUS));
    return max(dot(vec2(abs(point.x), point.y - CUE_RADIUS), vec2(0.866, 0.5)), -point.y - 0.85 * CUE_RADIUS);
}

vec3 thermometer(vec2 point) {
    float inside = box_distance(point, tube_box.zw), height = 2.0 * tube_box.w;
    float rise = (point.y + tube_box.w) / height;
    vec3 fill = decode_srgb(mix(vec3(0.95, 0.5, 0.1), vec3(1.0, 0.9, 0.35), clamp(rise, 0.0, 1.0)));
    vec3 light = mix(vec3(0.012), fill, cover((rise - level) * height) * step(1e-3, level));
    light *= 1.0 - cover(abs(fract(rise * TICKS + 0.5) - 0.5) * height / TICKS - 0.002);
    return light * cover(inside) + vec3(0.3) * cover(abs(inside - 0.008) - 0.002);
}

void main() {
    vec2 point = (gl_FragCoord.xy - centre_px) / px_per_unit;
    vec3 light = fetch(brain, point, brain_box).rgb;
    if (tube_box.z > 0.0) light += thermometer(point - tube_box.xy);
    light = mix(light, decode_srgb(cue_color), cover(cue_distance(point - cue_centre)));
    light = mix(light, vec3(0.8), fetch(words, point, words_box).r);
    color = vec4(encode_srgb(min(light, 1.0)), 1.0);
}
