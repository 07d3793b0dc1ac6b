// Ambient occlusion from the depths of the picture (Bavoil, Sainz and Dimitrov, "Image-Space Horizon-Based
// Ambient Occlusion", 2008). Without it, faces that are parallel have one shade, and holes and steps vanish.
#pragma once

#include "core/raster/scene.h"

namespace meshlode::raster {

// Darkens the solid layer, as much as the canvas's `creases` say.
void darkenCreases(const Stage& stage);

}  // namespace meshlode::raster
