// render/traversals.py binds these, in this order.

layout(binding = 0) uniform sampler3D activity_map;
layout(binding = 1) uniform sampler2D activity_table;
layout(binding = VALUES_UNIT) uniform sampler3D values[LAYERS];
layout(binding = TABLES_UNIT) uniform sampler2D tables[LAYERS];
layout(binding = SKIPS_UNIT) uniform usampler3D skips[LAYERS];
layout(binding = LIGHTS_UNIT) uniform sampler3D lights[LAYERS];
layout(binding = GLOWS_UNIT) uniform sampler3D glows[LAYERS];
