// What is seen through glass: the picture behind it, shifted by refraction and blurred by roughness (Sousa,
// "Generic Refraction Simulation", 2005).
#pragma once

#include "core/raster/scene.h"
#include "core/raster/surface.h"

namespace meshlode::raster {

// In the camera's space.
struct Pane {
  mesh::Vec3 point;
  double thickness;
};

// Adds the light from behind to that of `response`. The alpha is below 1 where the page shows through. The
// stage must have a backdrop.
Color seeThrough(const Pane& pane, const Surface& surface, const Response& response, const Material& material,
                 const Stage& stage);

}  // namespace meshlode::raster
