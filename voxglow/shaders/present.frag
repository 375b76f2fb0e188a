// A part of a finished picture, stretched over the target.
#include "srgb.glsl"

layout(binding = 0) uniform sampler2D levels;
layout(location = 0) uniform vec3 scale_and_left;  // from pixels to the texture's 0 to 1
layout(location = 1) uniform bool as_srgb;
layout(location = 0) out vec4 color;

void main() {
    vec3 level = textureLod(levels, gl_FragCoord.xy * scale_and_left.xy + vec2(scale_and_left.z, 0.0), 0.0).rgb;
    color = vec4(as_srgb ? level : decode_srgb(level), 1.0);
}
