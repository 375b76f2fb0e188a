// The first slot's part of a flat picture. The layers' parts are added, so their order is of no
// account. The view's "eye" is the centre of the picture, and its tangents are in millimetres.
#define FLAT
#include "fusion.glsl"

layout(location = 0) out vec4 backdrop;  // colours, and how many
layout(location = 1) out vec4 overlay;   // colours times opacity, and opacity

vec3 offset;

vec3 box_of(const int i) {
    return (layers[i].box_from_offset * vec4(offset, 1.0)).xyz;
}

bool holds(const int i) {
    bool kept = all(lessThanEqual(abs(box_of(i) - 0.5), vec3(0.5)));
    for (int n = 0; n < int(layers[i].plane_count); n++) {
        kept = kept && dot(stored[i].planes[n].xyz, offset) <= stored[i].planes[n].w;
    }
    return kept;
}

// Grey shows all of the window, also where a volume is transparent.
vec4 flat_color(const int i, Tissue tissue) {
    if (!SLOT[i].gray) return vec4(tissue.color, 1.0) * tissue.opacity;
    return vec4(tone_mapped_after(i, materials[i].tones[0], decode_srgb(vec3(tissue.position))), 1.0);
}

void main() {
    load_blocks();
    vec2 in_plane = mix(view.tangents.xz, view.tangents.yw, gl_FragCoord.xy / view.size_px);
    offset = mat3(view.offset_from_eye) * vec3(in_plane, 0.0);
    if (!holds(0) || (SLOT[0].owner >= 0 && holds(max(SLOT[0].owner, 0)))) discard;
    const int partner = max(SLOT[0].partner, 0);
    bool overlaps = SLOT[0].partner >= 0 && holds(partner);
    Look look = look_at(0, box_of(0), box_of(partner), overlaps);
    vec4 color = flat_color(0, look.own), other = flat_color(partner, look.other);
    // Where the partner is transparent, a grey backdrop keeps its full brightness.
    if (overlaps) color = color * (1.0 - look.share * (SLOT[0].gray ? other.a : 1.0)) + look.share * other;
    backdrop = SLOT[0].gray ? color : vec4(0.0);
    overlay = SLOT[0].gray ? vec4(0.0) : color;
}
