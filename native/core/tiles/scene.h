// Taking a scene in: first a survey of it, then its primitives as patches.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/mesh/topology.h"
#include "core/tiles/patch.h"

namespace meshlode::tiles {

// A primitive, or a part of one, and where it is shown.
struct Placed {
  uint32_t kind = 0;
  // The number of its first element in the whole scene.
  uint64_t first = 0;
  mesh::Topology topology;
  std::vector<simplify::Stream> streams;
  std::vector<mesh::Matrix> instances;
  // The UVs of its textures.
  std::optional<mesh::Attribute> uvs;
};

// One element, which stands for those around it.
struct Sample {
  Vec3 centre;
  // Its longest edge.
  double size;
  double uvArea;
  double kind;
};

struct Survey {
  mesh::Box bounds;
  // Every instance counted.
  double elements = 0;
  double uvArea = 0;
  mesh::Box uvBounds;
  std::vector<Sample> samples;
};

// Samples one in `stride` elements.
Survey survey(const Placed& placed, uint64_t stride);

// A position p becomes the integers nearest to (p - origin) / step.
struct Grid {
  Vec3 origin;
  double step = 1;

  [[nodiscard]] Vec3 operator()(Vec3 point) const { return (point - origin) * (1 / step); }
};

// All instances in one patch, with normals, tangents and UVs as floats. Elements that are not finite are left
// out.
Patch place(const Placed& placed, const Grid& grid);

}  // namespace meshlode::tiles
