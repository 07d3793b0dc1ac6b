// Dividing space into cells that hold equal shares of a mesh: a k-d tree (Bentley, 1975), built from a
// sample.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// A finite point that stands for some of the mesh.
struct WeightedPoint {
  Vec3 point;
  double weight = 1;
};

// The cells [first, end) divide at (first + end) / 2, and each half likewise, so such a range is a box.
class Partition {
 public:
  // Cuts each box across its longest side. Reorders the sample.
  static Partition of(std::span<WeightedPoint> sample, size_t cellCount);

  // From what `planes` gave.
  explicit Partition(Array<double> planes) : planes_(std::move(planes)) {}

  // For each cell, an axis and a coordinate: the plane that divides it from the cells before.
  Array<double> planes() && { return std::move(planes_); }

  [[nodiscard]] size_t cellCount() const { return planes_.size() / 2; }

  [[nodiscard]] uint32_t cellOf(Vec3 point) const {
    const double coordinates[] = {point.x, point.y, point.z};
    size_t first = 0;
    for (size_t end = cellCount(); end - first > 1;) {
      const size_t middle = (first + end) / 2;
      const double axis = planes_[2 * middle];
      (coordinates[int{axis > 0} + int{axis > 1}] < planes_[2 * middle + 1] ? end : first) = middle;
    }
    return static_cast<uint32_t>(first);
  }

 private:
  Array<double> planes_;
};

// Numbers the vertices that the corners use from 0, in the order of first use, and returns their old numbers.
// Time and memory follow the corners, however many vertices the whole mesh has.
Array<uint32_t> compactVertices(std::span<uint32_t> corners);

// As `gather`, but only for the picks that lie in a run of the elements, which starts at the `first`.
void gatherFromWindow(const Attribute& window, size_t first, std::span<const uint32_t> picks,
                      MutableBytes into);

}  // namespace meshlode::mesh
