// Morphing and then skinning, in one pass over the vertices.
#pragma once

#include <span>
#include <vector>

#include "core/deform/skin.h"

namespace meshlode::deform {

// What a morph target adds. Components that it lacks count as zero.
struct Displacement {
  mesh::Attribute values;
  float weight = 0;
};

// An attribute to deform. A skin moves those whose role is not Fixed.
struct Stream {
  mesh::Attribute base;
  mesh::Role role = mesh::Role::Fixed;
  // Whether results are kept from 0 to 1, as those of a colour are.
  bool clamped = false;
  std::vector<Displacement> displacements{};
};

// The deformed elements of each stream, as floats; normals and tangents have unit length. `skin` may be null.
// Every attribute must have `vertexCount` elements. Throws InvalidArgument if their components do not fit.
std::vector<Array<float>> deformVertices(size_t vertexCount, std::span<const Stream> streams,
                                         const Skin* skin);

}  // namespace meshlode::deform
