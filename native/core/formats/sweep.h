// Triangulates in one sweep over monotone pieces (Lee and Preparata, 1977; Garey and others, 1978).
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/formats/planar.h"

namespace meshlode::formats {

// Returns n - 2 triangles, as corner numbers, that cover a polygon of finite points that runs anticlockwise;
// in O(n log n) time. Where it touches or crosses itself there may be no such answer, and the result is
// empty.
std::vector<uint32_t> triangulateBySweep(std::span<const Point> polygon);

}  // namespace meshlode::formats
