// Gaussian splats as ellipses in the picture (Zwicker and others, "EWA Splatting", 2002), in the colour that
// they have from all sides.
#pragma once

#include "core/raster/project.h"

namespace meshlode::raster {

// For each splat that may show, appends a triangle whose corners are three of those of its box.
void projectSplats(const Run& run, const Stage& stage, std::vector<Triangle>& boxes);

// Touches only the rows from `firstRow` to `lastRow`.
void fillSplat(const Triangle& box, size_t firstRow, size_t lastRow, const Stage& stage);

}  // namespace meshlode::raster
