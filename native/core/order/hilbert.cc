#include "core/order/hilbert.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "core/runtime/task.h"

namespace meshlode::order {
namespace {

constexpr unsigned kKeyBitsPerAxis = 21;
constexpr unsigned kDigitBits = 11;
constexpr uint32_t kPointsPerCheckpoint = 1U << 16;

struct KeyedPoint {
  uint64_t key;
  uint32_t point;
};

// The way that the curve runs through a cube is one of 24: it enters at one of 8 corners, and leaves along
// one of 3 axes.
struct Turn {
  // The place of an octant along the curve, and the way that the curve runs through it.
  uint8_t place;
  uint8_t way;
};

// Of three bits.
constexpr unsigned rotatedLeft(unsigned bits, unsigned by) {
  return (bits << by % 3 | bits >> (3 - by % 3)) & 7U;
}

// By eight times the way, plus the octant.
constexpr auto kTurns = [] {
  std::array<Turn, size_t{24} * 8> turns{};
  const auto gray = [](unsigned number) { return number ^ number >> 1; };
  for (unsigned way = 0; way < 24; ++way) {
    const unsigned entry = way % 8;
    const unsigned axis = way / 8;
    for (unsigned place = 0; place < 8; ++place) {
      const unsigned octant = entry ^ rotatedLeft(gray(place), axis + 1);
      const unsigned innerEntry = place == 0 ? 0 : gray((place - 1) & ~1U);
      const unsigned innerAxis = place == 0 ? 0 : static_cast<unsigned>(std::countr_one((place - 1) | 1U));
      const unsigned innerWay = (axis + innerAxis + 1) % 3 * 8 + (entry ^ rotatedLeft(innerEntry, axis + 1));
      turns[way * 8 + octant] = {static_cast<uint8_t>(place), static_cast<uint8_t>(innerWay)};
    }
  }
  return turns;
}();

// From the bits of the coordinates below `top`, down to `bottom`.
uint64_t placeOnCurve(uint32_t x, uint32_t y, uint32_t z, unsigned top, unsigned bottom) {
  uint64_t place = 0;
  unsigned way = 0;
  for (unsigned bit = top; bit-- > bottom;) {
    const Turn turn = kTurns[way * 8 + ((x >> bit & 1U) | (y >> bit & 1U) << 1 | (z >> bit & 1U) << 2)];
    place = place << 3 | turn.place;
    way = turn.way;
  }
  return place;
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

Array<uint32_t> hilbertOrder(std::span<const uint32_t> positions) {
  const auto [lowest, highest] =
      std::ranges::minmax(positions, {}, [](uint32_t word) { return static_cast<int32_t>(word); });
  const auto bits = static_cast<unsigned>(std::bit_width(highest - lowest));
  const unsigned keyBits = std::min(bits, kKeyBitsPerAxis);
  Array<KeyedPoint> points(positions.size() / 3);
  for (uint32_t point = 0; point < points.size(); ++point) {
    if (point % kPointsPerCheckpoint == 0) checkpoint();
    const uint32_t* const at = &positions[size_t{point} * 3];
    points[point] = {placeOnCurve(at[0] - lowest, at[1] - lowest, at[2] - lowest, bits, bits - keyBits),
                     point};
  }
  sortByKey(points, 3 * keyBits);
  Array<uint32_t> order(points.size());
  std::ranges::transform(points, order.begin(), &KeyedPoint::point);
  return order;
}

}  // namespace meshlode::order
