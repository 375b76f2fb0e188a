// A flat picture: the mean of the grey layers, under the coloured ones, under the activity.
#include "blocks.glsl"
#include "classify.glsl"

layout(binding = NEXT_UNIT) uniform sampler2D sums[2];
layout(location = 0) out vec4 color;

const float OVERLAY_COVER = 0.8;  // leaves the anatomy visible under an opaque overlay

void main() {
    view = stored_view;
    vec4 backdrop = texelFetch(sums[0], ivec2(gl_FragCoord.xy), 0);
    vec4 overlay = texelFetch(sums[1], ivec2(gl_FragCoord.xy), 0);
    overlay *= (backdrop.a > 0.0 ? OVERLAY_COVER : 1.0) / max(overlay.a, 1.0);
    vec3 light = overlay.rgb + (1.0 - overlay.a) * backdrop.rgb / max(backdrop.a, 1.0);
#if ACTIVITY
    vec2 in_plane = mix(view.tangents.xz, view.tangents.yw, gl_FragCoord.xy / view.size_px.xy);
    vec3 offset = mat3(view.offset_from_eye) * vec3(in_plane, 0.0);
    vec4 own = emitted_at((view.map_from_offset * vec4(offset, 1.0)).xyz, view.activity_scale);
    light = own.rgb + (1.0 - own.a) * light;
#endif
    color = vec4(encode_srgb(clamp(light, 0.0, 1.0)), 1.0);
}
