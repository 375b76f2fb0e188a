// Tone operators, for input scaled to 0..1. scene/tone.py finds their constants.
#include "slots.glsl"

float log1p(float x) {
    return x < 1e-2 ? x * (1.0 - 0.5 * x) : log(1.0 + x);
}

float tone_curve(const int i, vec4 tone, float x) {
    float a = tone.z, b = tone.w, y = x;
    if (SLOT[i].tone == LOG) y = b * log1p(a * x);
    if (SLOT[i].tone == EXP) y = b * (1.0 - exp(-a * x));
    if (SLOT[i].tone == REINHARD) y = x / (x + a);
    if (SLOT[i].tone == DRAGO) {
        y = b * log1p(a * x) / log(2.0 + 8.0 * pow(max(x, 1e-30), materials[i].tone_c));
    }
    return min(y, 1.0);
}

// Where a value looks up its colour.
float position_of(const int i, vec4 tone, float value) {
    float x = clamp((value - tone.x) * tone.y, 0.0, 1.0);
    if (SLOT[i].tone == LINEAR || !SLOT[i].tone_first) return x;
    if (!SLOT[i].by_magnitude) return tone_curve(i, tone, x);
    return 0.5 + 0.5 * sign(x - 0.5) * tone_curve(i, tone, abs(2.0 * x - 1.0));
}
