// The volumes' linear light over the shapes or black, encoded to sRGB here or by the compositor.
#include "pixel.glsl"
#include "srgb.glsl"

// `depth` is that of whatever makes most of the pixel. Tissue counts by its mean distance,
// weighted as its light is.
vec4 resolved(vec4 light, vec4 distances, vec4 solid, out float depth) {
    light = clamp(BLEND == XRAY ? 1.0 - exp(-light) : light, 0.0, 1.0);
    depth = 1.0;
    if (view.far_mm > 0.0 && (solid.a != 0.0 || light.a >= 0.05)) {
        float distance_mm = solid.a != 0.0 && light.a < 0.5 ? abs(solid.a) : distances.r / distances.a;
        float nearness = view.near_mm * length(vec3(pixel_tangent(), 1.0)) / distance_mm;
        depth = clamp(view.far_mm / (view.far_mm - view.near_mm) * (1.0 - nearness), 0.0, 1.0);
    }
    vec3 color = min(light.rgb + (1.0 - light.a) * solid.rgb, 1.0);
    if (view.to_srgb != 0.0 && color != vec3(0.0)) color = encode_srgb(color);
    return vec4(color, 1.0);
}
