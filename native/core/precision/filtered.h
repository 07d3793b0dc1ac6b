// What meshopt's filters make of directions and rotations.
#pragma once

#include "core/meshopt/encode/filters.h"

namespace meshlode::precision {

// The normalised integers that a reader gets, as many for each element as the attribute has. The filter is
// Octahedral or Quaternion, and the values are finite.
Buffer throughFilter(const mesh::Attribute& attribute, meshopt::Coding coding);

}  // namespace meshlode::precision
