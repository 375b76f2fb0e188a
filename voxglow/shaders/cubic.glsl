// A cubic B-spline through eight linear fetches: along an axis, each pair of neighbouring voxels
// is one fetch at the point that gives the pair its two weights.

float sample_cubic(sampler3D volume, vec3 box) {
    vec3 size = vec3(textureSize(volume, 0));
    vec3 voxel = box * size - 0.5;
    vec3 f = fract(voxel), g = 1.0 - f;
    vec3 w0 = g * g * g / 6.0, w3 = f * f * f / 6.0;
    vec3 w1 = 2.0 / 3.0 - f * f * (1.0 - 0.5 * f);
    vec3 upper = 1.0 - w0 - w1;
    vec3 a = (voxel - f - 0.5 + w1 / (w0 + w1)) / size;
    vec3 b = (voxel - f + 1.5 + w3 / upper) / size;
    float sum = 0.0;
    for (int corner = 0; corner < 8; corner++) {
        vec3 side = vec3(corner & 1, (corner >> 1) & 1, corner >> 2);
        vec3 weight = mix(1.0 - upper, upper, side);
        sum += weight.x * weight.y * weight.z * textureLod(volume, mix(a, b, side), 0.0).r;
    }
    return sum;
}
