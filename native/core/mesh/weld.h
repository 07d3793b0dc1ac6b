// Merging vertices that are equal, or nearly so.
#pragma once

#include <span>

#include "core/mesh/groups.h"

namespace meshlode::mesh {

// Decides which of `count` vertices to merge. In the result, `groupOf` gives each vertex its new number (see
// remapIndices) and `firstRows` lists the vertices to keep (see gather), in their old order.
//
// `tolerances` is empty, or has a distance for each attribute; zero asks for equality. A vertex joins the
// first kept one that is within every distance of it, so no vertex moves further than that. A vertex with a
// NaN or an infinity joins only its exact copies.
//
// Time is O(n log n) for any input. To keep it so, searches are cut short where thousands of kept vertices
// crowd around each other in many dimensions at once; some that could have merged then stay apart.
Groups weld(std::span<const Attribute> attributes, std::span<const double> tolerances, size_t count);

}  // namespace meshlode::mesh
