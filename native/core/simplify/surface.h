// What meshoptimizer's simplifier must be told of a primitive: what to weigh, and which vertices to hold.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/mesh/attribute.h"

namespace meshlode::simplify {

// What an attribute means to a viewer. The numbers are those of lib/native/simplify.ts.
enum class Role : uint8_t {
  Position,
  Normal,
  Tangent,
  Uv,
  Color,
  // Names regions, and means nothing between two values.
  Label,
  // Integers of the application's own: labels if they form regions, otherwise measurements.
  Integer,
  Measurement,
  Joints,
  // Those of the n-th Joints.
  Weights,
  // A morph target's change of positions, or of normals.
  Displacement,
  Turn,
  // Only its jumps count.
  Unweighed,
};

struct Stream {
  mesh::Attribute data;
  Role role = Role::Position;
};

// The first holds the positions, and all have an element for each vertex.
using Streams = std::span<const Stream>;

// Why a vertex may not move freely, as bits.
enum Hold : uint8_t {
  // On an edge that another primitive or piece meets, or any open edge if those are to stay.
  kBorder = 1,
  // On the outline of a label's region.
  kOutline = 2,
  // Where an attribute jumps. It may move along the seam.
  kSeam = 4,
};

struct Surface {
  // Triangles with three distinct positions. Of equal vertices, they use the first.
  Array<uint32_t> corners;
  // For each vertex, a number for its position.
  Array<uint32_t> places;
  // For each place.
  Array<uint8_t> holds;
  // Each triangle has its own normal, so normals are left out, to be made anew.
  bool flat = false;
};

// `corners` are checked. Positions are compared by their bits.
Surface analyze(Array<uint32_t> corners, Streams streams, bool mayBeFlat = true);

// For each place, whether it ends an edge that has a triangle on one side only.
Array<uint8_t> findOpenPlaces(std::span<const uint32_t> corners, std::span<const uint32_t> places,
                              size_t placeCount);

// Holds the places at the given positions, which are stored as the surface's own are.
void holdPositions(Surface& surface, const mesh::Attribute& positions, const mesh::Attribute& held);

}  // namespace meshlode::simplify
