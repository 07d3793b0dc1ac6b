// A soft shadow on the floor. The scene is drawn once more, from far below; the lower a part is there, the
// darker and sharper its shadow.
#pragma once

#include "core/raster/scene.h"

namespace meshlode::raster {

struct Floor {
  // Its camera's `nearest` is the distance of the floor.
  Stage fromBelow;
  // From the space of the picture's camera to that of the one below.
  mesh::Matrix toBelow;
  // The height up to which parts cast a shadow, which is also about how far it spreads.
  double softness = 1;
};

// Lays `picture`, which is that of `stage`, over black of the shadow's alpha.
void addShadow(std::span<Rgba> picture, const Stage& stage, const Floor& floor);

}  // namespace meshlode::raster
