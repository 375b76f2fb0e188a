// Reading a volume between its voxels.
#include "slots.glsl"

// Channels 5 to 8 lie behind the first four, in the same texture.
vec3 size_of(const int i, const int unit) {
    return vec3(textureSize(volumes[unit], 0)) * vec3(1.0, 1.0, SLOT[i].channels > 4 ? 0.5 : 1.0);
}

vec4 sample_linear(const int i, const int unit, vec3 box, const int half_index) {
    if (SLOT[i].channels > 4) {
        float edge = 0.5 / size_of(i, unit).z;
        box.z = 0.5 * (clamp(box.z, edge, 1.0 - edge) + float(half_index));
    }
    return textureLod(volumes[unit], box, 0.0);
}

// A cubic B-spline takes eight linear fetches: along an axis, each pair of neighbouring voxels is
// one fetch at the point that gives the pair its two weights.
vec4 sample_texture(const int i, const int unit, vec3 box, const int half_index) {
#if ANY_CUBIC
    if (SLOT[i].cubic) {
        vec3 size = size_of(i, unit);
        vec3 voxel = box * size - 0.5;
        vec3 f = fract(voxel), g = 1.0 - f;
        vec3 w0 = g * g * g / 6.0, w1 = 2.0 / 3.0 - f * f * (1.0 - 0.5 * f), w3 = f * f * f / 6.0;
        vec3 upper = 1.0 - w0 - w1;
        vec3 a = (voxel - f - 0.5 + w1 / (w0 + w1)) / size;
        vec3 b = (voxel - f + 1.5 + w3 / upper) / size;
        vec4 sum = vec4(0.0);
        for (int corner = 0; corner < 8; corner++) {
            vec3 side = vec3(corner & 1, (corner >> 1) & 1, corner >> 2);
            vec3 weight = mix(1.0 - upper, upper, side);
            sum += weight.x * weight.y * weight.z * sample_linear(i, unit, mix(a, b, side), half_index);
        }
        return sum;
    }
#endif
    return sample_linear(i, unit, box, half_index);
}
