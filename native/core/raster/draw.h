// Draws models in waves: threads first share out the elements to project, then the rows to fill. Each pixel
// meets its triangles in their given order, so the picture does not depend on the thread count.
#pragma once

#include <span>

#include "core/raster/scene.h"

namespace meshlode::raster {

// Gives triangles that have no normals smooth ones, unless they are too small in the picture to tell.
void smoothIfVisible(Model& model, const Camera& camera);

// `allowance` is the number of pixels that triangles may still touch; what is left of it is returned. Each
// element adds a little to it, since large models are honest work. Throws LimitExceeded before it overspends.
double draw(std::span<const Model> models, const Stage& stage, double allowance);

}  // namespace meshlode::raster
