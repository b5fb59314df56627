#version 450
// Specialisation sizes the workgroup and its shared memory, through expressions.
layout(local_size_x_id = 0) in;
layout(constant_id = 1) const int SPARE = 0;
layout(constant_id = 2) const bool DOUBLES = false;
layout(constant_id = 3) const float SCALE = 1.0;
layout(push_constant) uniform Push { uint first; uint step; };
layout(binding = 0) buffer Output { uint values[]; };
shared uint cells[gl_WorkGroupSize.x * (DOUBLES ? 2 : 1) + (SPARE > 0 ? SPARE : 0)];

void main() {
    uint own = gl_LocalInvocationID.x;
    cells[own] = first + step * gl_GlobalInvocationID.x;
    barrier();
    values[gl_GlobalInvocationID.x] = uint(cells[gl_WorkGroupSize.x - 1 - own] * SCALE);
}
