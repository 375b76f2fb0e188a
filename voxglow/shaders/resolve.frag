// Linear light over a black background, encoded to sRGB here or else by the compositor.
#include "srgb.glsl"

layout(binding = 0) uniform sampler2D picture;
layout(location = 0) uniform bool to_srgb;
layout(location = 1) uniform bool is_optical_depth;
layout(location = 0) out vec4 color;

void main() {
    vec3 light = texelFetch(picture, ivec2(gl_FragCoord.xy), 0).rgb;
    light = clamp(is_optical_depth ? 1.0 - exp(-light) : light, 0.0, 1.0);
    color = vec4(to_srgb ? encode_srgb(light) : light, 1.0);
}
