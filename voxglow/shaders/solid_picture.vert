// A square that carries a texture.
#include "solids.glsl"

layout(location = 0) uniform mat4 offset_from_shape;
out vec2 at;
out vec3 offset;

void main() {
    at = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    offset = (offset_from_shape * vec4(at - 0.5, 0.0, 1.0)).xyz;
    gl_Position = on_screen(offset_from_shape, vec3(at - 0.5, 0.0));
}
