// How far a coarse tile is from the finer ones that it stands for.
#pragma once

#include <span>

#include "core/tiles/patch.h"

namespace meshlode::tiles {

// How far any point of one surface is from the other (the Hausdorff distance), both ways, in steps of the
// grid. It is measured at corners, centres and along edges, and has a margin for what lies between. `isFused`
// says that separate parts may have been joined, and not only edges collapsed.
double distanceBetween(std::span<const Patch> fine, std::span<const Patch> coarse, bool isFused);

}  // namespace meshlode::tiles
