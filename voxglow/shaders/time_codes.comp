// Steps each voxel's time run-length code to a frame, forward or back (Abellan et al.).

layout(local_size_x = 8, local_size_y = 8) in;

layout(location = 0) uniform uint frame;
layout(location = 1) uniform bool write_all;
layout(binding = 0) uniform usampler2D codes;  // the value's bits, and its length in frames
// A voxel's current code, and in 16 bits each its first frame and the one after its last.
layout(binding = 0, rg32ui) uniform uimage3D cursors;
layout(binding = 1, r32f) writeonly uniform image3D values;

uvec2 code(uint index) {
    return texelFetch(codes, ivec2(index % CODES_PER_ROW, index / CODES_PER_ROW), 0).xy;
}

void main() {
    ivec3 voxel = ivec3(gl_GlobalInvocationID);
    if (any(greaterThanEqual(voxel, imageSize(values)))) return;
    uvec2 cursor = imageLoad(cursors, voxel).xy;
    uint index = cursor.x, first = cursor.y & 0xffffu, end = cursor.y >> 16;
    if (!write_all && frame >= first && frame < end) return;
    uvec2 current;
    do {
        bool later = frame >= end, earlier = frame < first;
        index += uint(later) - uint(earlier);
        current = code(index);
        if (later) { first = end; end += current.y; }
        if (earlier) { end = first; first -= current.y; }
    } while (frame >= end || frame < first);
    imageStore(cursors, voxel, uvec4(index, first | end << 16, 0, 0));
    imageStore(values, voxel, vec4(uintBitsToFloat(current.x)));
}
