// Bounds, area and volume, in double precision. Sums are made in a fixed order, whatever the thread count.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/topology.h"

namespace meshlode::mesh {

struct Measurement {
  // Degenerate ones too.
  uint64_t triangles = 0;
  // Of the vertices in use. Those that are not finite are left out here, and their triangles from the area.
  Box bounds;
  double area = 0;

  void add(const Measurement& other) {
    triangles += other.triangles;
    bounds.add(other.bounds);
    area += other.area;
  }
};

// All instances of one primitive, with 16 column-major numbers for each in `matrices`.
Measurement measure(const Topology& topology, const Attribute& positions, std::span<const double> matrices);

// What a closed surface encloses: negative if it is inside out.
double signedVolume(const Topology& topology, const Attribute& positions);

}  // namespace meshlode::mesh
