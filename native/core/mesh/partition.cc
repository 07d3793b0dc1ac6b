#include "core/mesh/partition.h"

#include <algorithm>

#include "core/mesh/groups.h"
#include "core/mesh/topology.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

constexpr double Vec3::*kAxes[] = {&Vec3::x, &Vec3::y, &Vec3::z};

double weightOf(std::span<const WeightedPoint> sample) {
  double sum = 0;
  for (const WeightedPoint& one : sample) sum += one.weight;
  return sum;
}

// Moves the lowest points, of about that weight in all, to the front. Returns the place of the next one.
size_t selectByWeight(std::span<WeightedPoint> sample, double Vec3::*axis, double weight) {
  const auto isLower = [axis](const WeightedPoint& a, const WeightedPoint& b) {
    return a.point.*axis < b.point.*axis;
  };
  size_t first = 0;
  for (size_t count = sample.size(); count > 1;) {
    const std::span<WeightedPoint> rest = sample.subspan(first, count);
    const size_t half = count / 2;
    std::nth_element(rest.data(), rest.data() + half, rest.data() + count, isLower);
    const double lower = weightOf(rest.first(half));
    if (lower > weight) {
      count = half;
    } else {
      weight -= lower;
      first += half;
      count -= half;
    }
  }
  // However heavy the lowest point is, it goes in front: a cell with everything in it would be no division.
  if (first > 0 || sample.size() < 2) return first;
  std::nth_element(sample.begin(), sample.begin() + 1, sample.end(), isLower);
  return 1;
}

void divideCells(std::span<WeightedPoint> sample, size_t first, size_t end, std::span<double> planes) {
  if (end - first < 2 || sample.empty()) return;
  Box box;
  for (const WeightedPoint& one : sample) box.add(one.point);
  const Vec3 size = box.max - box.min;
  const size_t axis = size.x >= std::max(size.y, size.z) ? 0 : (size.y >= size.z ? 1 : 2);
  const size_t middle = (first + end) / 2;
  const double share = static_cast<double>(middle - first) / static_cast<double>(end - first);
  const size_t lower = selectByWeight(sample, kAxes[axis], share * weightOf(sample));
  planes[2 * middle] = static_cast<double>(axis);
  planes[2 * middle + 1] = sample[lower].point.*kAxes[axis];
  parallelFor(2, [&](size_t side) {
    if (side == 0) return divideCells(sample.first(lower), first, middle, planes);
    divideCells(sample.subspan(lower), middle, end, planes);
  });
}

}  // namespace

Partition Partition::of(std::span<WeightedPoint> sample, size_t cellCount) {
  Array<double> planes(2 * cellCount, 0);
  divideCells(sample, 0, cellCount, planes.span());
  return Partition(std::move(planes));
}

Array<uint32_t> compactVertices(std::span<uint32_t> corners) {
  if (corners.empty()) return {};
  uint32_t least = kNone;
  uint32_t greatest = 0;
  for (const uint32_t vertex : corners) {
    least = std::min(least, vertex);
    greatest = std::max(greatest, vertex);
  }
  const size_t range = size_t{greatest - least} + 1;
  if (range > 16 * corners.size()) {
    const Attribute column = Attribute::of(corners);
    Groups groups = groupEqualRows({&column, 1}, corners.size());
    remapIndices(groups.firstRows.span(), corners);
    std::ranges::copy(groups.groupOf, corners.begin());
    return std::move(groups.firstRows);
  }
  Array<uint32_t> numbers(range, kNone);
  Array<uint32_t> sources(std::min(range, corners.size()));
  uint32_t count = 0;
  for (uint32_t& vertex : corners) {
    uint32_t& number = numbers[vertex - least];
    if (number == kNone) {
      sources[count] = vertex;
      number = count++;
    }
    vertex = number;
  }
  sources.shrink(count);
  return sources;
}

void gatherFromWindow(const Attribute& window, size_t first, std::span<const uint32_t> picks,
                      MutableBytes into) {
  const size_t size = window.elementBytes();
  parallelRanges(picks.size(), kGrain, [&](size_t begin, size_t end) {
    for (size_t at = begin; at < end; ++at) {
      const size_t element = picks[at] - first;
      if (element < window.count) std::copy_n(window.data + element * size, size, &into[at * size]);
    }
  });
}

}  // namespace meshlode::mesh
