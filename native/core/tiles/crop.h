// Small round parts of a cell, on which to try what the simplifier would make of all of it.
#pragma once

#include <span>

#include "core/tiles/patch.h"

namespace meshlode::tiles {

// For each spot, a share from 0 to 1 of the way through the triangles, about so many that lie nearest to the
// one there. They are pinned where they end. Points all stay.
Content crop(Content content, std::span<const double> spots, size_t triangles);

}  // namespace meshlode::tiles
