// Follows a ray from the cube to the shape inside it.
#include "solids.glsl"
#include "srgb.glsl"

in vec3 on_cube;
flat in mat4 offset_from_shape;
flat in mat4 shape_from_offset;
flat in vec4 color_and_kind;
layout(location = 0) out vec4 picture;

void main() {
    vec3 point = on_cube, along = normalize(on_cube - shape_from_offset[3].xyz);
    vec3 size = abs(point);
    vec3 normal = sign(point) * step(max(size.yzx, size.zxy), size);
    vec3 round_axes = vec3(1.0, 1.0, abs(color_and_kind.w) == BALL);
    vec3 p = point * round_axes, d = along * round_axes;
    if (abs(color_and_kind.w) != BOX && dot(p, p) > 0.25) {
        float b = dot(p, d), reach = b * b - dot(d, d) * (dot(p, p) - 0.25);
        if (reach < 0.0 || b >= 0.0) discard;
        point += along * (-b - sqrt(reach)) / dot(d, d);
        if (abs(point.z) > 0.5) discard;
        normal = point * round_axes;
    }
    vec3 offset = (offset_from_shape * vec4(point, 1.0)).xyz;
    normal = normalize(normal * mat3(shape_from_offset));
    float lit = 0.3 + 0.7 * max(dot(normal, to_lamp.xyz), 0.0);
    picture = solid(lit * decode_srgb(color_and_kind.rgb), offset, color_and_kind.w < 0.0, gl_FragDepth);
}
