// For scenes of very many small parts, such as a forest or a heap of bolts. A simplifier would flatten them
// all, and then erase whole regions. Here an even choice of them stays instead, and grows to cover what the
// others did: stochastic simplification (Cook et al., 2007).
#pragma once

#include <optional>

#include "core/tiles/patch.h"

namespace meshlode::tiles {

// Nothing if `share` of the triangles are enough for the parts, or most of the surface is in large ones. The
// result borrows from `merged`, which is as `merge` gives it.
std::optional<Content> thinParts(const Content& merged, double share);

}  // namespace meshlode::tiles
