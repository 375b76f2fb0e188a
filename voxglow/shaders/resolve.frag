// Linear light over a black background, encoded to sRGB here or else by the compositor.

layout(binding = 0) uniform sampler2D linear_light;
layout(location = 0) uniform bool encode_srgb;
layout(location = 0) out vec4 color;

void main() {
    vec3 light = clamp(texelFetch(linear_light, ivec2(gl_FragCoord.xy), 0).rgb, 0.0, 1.0);
    vec3 curved = 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055;
    vec3 encoded = mix(curved, 12.92 * light, lessThan(light, vec3(0.0031308)));
    color = vec4(encode_srgb ? encoded : light, 1.0);
}
