// Fills a triangle by its edge functions (Pineda, "A Parallel Algorithm for Polygon Rasterization", 1988).
// Coverage and depth are found for each sample, and the colour once for each pixel.
#pragma once

#include "core/raster/project.h"

namespace meshlode::raster {

// Finding all depths first spares the colours of what turns out to be hidden.
enum class Pass : uint8_t { Depth, Color };

// Touches only the rows from `firstRow` to `lastRow`. A sample on an edge that two triangles share belongs
// to exactly one of them.
void fill(const Triangle& triangle, size_t firstRow, size_t lastRow, const Stage& stage, Pass pass);

}  // namespace meshlode::raster
