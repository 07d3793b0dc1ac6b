#include "core/draco/encode/morton.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "core/draco/reader.h"

namespace meshlode::draco {
namespace {

constexpr unsigned kKeyBitsPerAxis = 21;
constexpr unsigned kDigitBits = 11;

struct KeyedPoint {
  uint64_t key;
  uint32_t point;
};

// Puts two zeros after each of 21 bits.
uint64_t spreadBits(uint64_t bits) {
  bits = (bits | bits << 32) & 0x001F00000000FFFF;
  bits = (bits | bits << 16) & 0x001F0000FF0000FF;
  bits = (bits | bits << 8) & 0x100F00F00F00F00F;
  bits = (bits | bits << 4) & 0x10C30C30C30C30C3;
  return (bits | bits << 2) & 0x1249249249249249;
}

// A radix sort, from the lowest digit up.
void sortByKey(Array<KeyedPoint>& points, unsigned keyBits) {
  Array<KeyedPoint> sorted(points.size());
  for (unsigned shift = 0; shift < keyBits; shift += kDigitBits) {
    checkpoint();
    const auto digitOf = [shift](KeyedPoint point) { return point.key >> shift & ((1U << kDigitBits) - 1); };
    std::array<uint32_t, 1U << kDigitBits> places{};
    for (const KeyedPoint point : points) ++places[digitOf(point)];
    std::exclusive_scan(places.begin(), places.end(), places.begin(), 0U);
    for (const KeyedPoint point : points) sorted[places[digitOf(point)]++] = point;
    std::swap(points, sorted);
  }
}

}  // namespace

Array<uint32_t> mortonOrder(std::span<const uint32_t> positions) {
  const auto [lowest, highest] =
      std::ranges::minmax(positions, {}, [](uint32_t word) { return static_cast<int32_t>(word); });
  const auto bits = static_cast<unsigned>(std::bit_width(highest - lowest));
  const unsigned keyBits = std::min(bits, kKeyBitsPerAxis);
  Array<KeyedPoint> points(positions.size() / 3);
  for (uint32_t point = 0; point < points.size(); ++point) {
    checkpointAt(point);
    uint64_t key = 0;
    for (const uint32_t word : positions.subspan(size_t{point} * 3, 3))
      key = key << 1 | spreadBits((word - lowest) >> (bits - keyBits));
    points[point] = {key, point};
  }
  sortByKey(points, 3 * keyBits);
  Array<uint32_t> order(points.size());
  std::ranges::transform(points, order.begin(), &KeyedPoint::point);
  return order;
}

}  // namespace meshlode::draco
