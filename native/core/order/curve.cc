// Sorts points along a Hilbert curve, which unlike Morton's never jumps. The curve is computed as in
// Hamilton, "Compact Hilbert Indices" (2006).
#include <array>
#include <bit>
#include <numeric>

#include "core/order/cell.h"

namespace meshlode::order {
namespace {

constexpr unsigned kLevels = 10;
constexpr size_t kCellsPerSide = size_t{1} << kLevels;

constexpr unsigned rotateAxes(unsigned bits, unsigned by) {
  return ((bits << (by % 3)) | (bits >> (3 - by % 3))) & 7;
}

// A state is the corner at which the curve enters a cube, and the axis along which it leaves. For 8 * state +
// octant, this holds 8 * the octant's own state + its rank along the curve.
constexpr auto kCurveSteps = [] {
  std::array<uint8_t, size_t{24} * 8> steps{};
  for (unsigned state = 0; state < 24; ++state) {
    const unsigned entry = state % 8;
    const unsigned axis = state / 8;
    for (unsigned rank = 0; rank < 8; ++rank) {
      const auto gray = [&](unsigned number) { return rotateAxes(number ^ (number >> 1), axis + 1); };
      const unsigned innerEntry = rank == 0 ? entry : entry ^ gray((rank - 1) & ~1U);
      const auto turn = static_cast<unsigned>(rank == 0 ? 0 : std::countr_one((rank - 1) | 1));
      steps[8 * state + (gray(rank) ^ entry)] =
          static_cast<uint8_t>(8 * (8 * ((axis + turn + 1) % 3) + innerEntry) + rank);
    }
  }
  return steps;
}();

uint32_t distanceAlongCurve(uint32_t x, uint32_t y, uint32_t z) {
  uint32_t distance = 0;
  unsigned step = 0;
  for (unsigned level = kLevels; level-- > 0;) {
    step = kCurveSteps[(step & ~7U) | ((x >> level) & 1) | ((y >> level) & 1) << 1 | ((z >> level) & 1) << 2];
    distance = distance << 3 | (step & 7);
  }
  return distance;
}

// A radix sort by the high halves.
void sortByDistance(Array<uint64_t>& entries) {
  Array<uint64_t> sorted(entries.size());
  for (unsigned shift = 32; shift < 32 + 3 * kLevels; shift += kLevels) {
    std::array<uint32_t, kCellsPerSide> starts{};
    for (const uint64_t entry : entries) ++starts[(entry >> shift) % kCellsPerSide];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
    for (const uint64_t entry : entries) sorted[starts[(entry >> shift) % kCellsPerSide]++] = entry;
    std::swap(entries, sorted);
  }
}

}  // namespace

void sortAlongCurve(std::span<uint32_t> points, const mesh::FloatAttribute& positions) {
  mesh::Box box;
  for (const uint32_t point : points) box.addIfFinite(positions.vec3(point));
  const mesh::Vec3 size = box.max - box.min;
  const double side = std::max({size.x, size.y, size.z});
  if (!(side > 0)) return;
  const auto cellAt = [](double coordinate) {
    return static_cast<uint32_t>(coordinate > 0 ? std::min<double>(coordinate, kCellsPerSide - 1) : 0);
  };
  Array<uint64_t> entries(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    const mesh::Vec3 at = (positions.vec3(points[i]) - box.min) * (kCellsPerSide / side);
    entries[i] = uint64_t{distanceAlongCurve(cellAt(at.x), cellAt(at.y), cellAt(at.z))} << 32 | points[i];
  }
  sortByDistance(entries);
  for (size_t i = 0; i < points.size(); ++i) points[i] = static_cast<uint32_t>(entries[i]);
}

}  // namespace meshlode::order
