// Texture coordinates.
#pragma once

#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// Applies an affine matrix of two rows, given column by column.
Array<float> transformUvs(const Attribute& uvs, std::span<const double, 6> matrix);

}  // namespace meshlode::mesh
