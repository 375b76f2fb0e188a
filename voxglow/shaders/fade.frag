// A picture, to be blended over the one before it by `share`.

layout(binding = 0) uniform sampler2D picture;
layout(location = 0) uniform float share;
layout(location = 0) out vec4 color;

void main() {
    color = vec4(texelFetch(picture, ivec2(gl_FragCoord.xy), 0).rgb, share);
}
