#include "core/order/steps.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/order/cell.h"

namespace meshlode::order {
namespace {

constexpr size_t kSampledSteps = 256;
constexpr size_t kFewestTriangles = 16 * kSampledSteps;
// The share of triangles that lie in rows. Scans and sculpted models have less than the first.
constexpr double kShareInGrid = 0.5;
constexpr double kShareInLongRows = 0.92;

// The logarithm of the three deltas, straight between powers of two so that every processor gives the same.
double bitsOfStep(mesh::Vec3 step, double quantum) {
  int exponent = 0;
  const double fraction = std::frexp(
      (std::abs(step.x) + quantum) * (std::abs(step.y) + quantum) * (std::abs(step.z) + quantum), &exponent);
  return exponent + 2 * fraction;
}

}  // namespace

Steps sampleSteps(const Order& order, const mesh::Attribute& positions) {
  const size_t count = order.indices.size() / 3;
  if (count < kFewestTriangles) return {};
  // A triangle's last corner is the one that it adds to the walk.
  const auto addsVertex = [&](size_t triangle) {
    const std::span<const uint32_t> recent = order.indices.span().subspan(3 * (triangle - 2), 9);
    return recent.back() > std::ranges::max(recent.first(8));
  };
  // Four for each step: the new vertex, the one before it, and the ends of the edge that faces it.
  std::vector<uint32_t> picks;
  size_t inRows = 0;
  for (size_t sample = 0; sample < kSampledSteps; ++sample) {
    size_t at = 2 + spreadEvenly(sample, count - 5);
    // In a row, every other triangle adds a vertex.
    const bool adds = addsVertex(at);
    if (addsVertex(at + 1) != adds && addsVertex(at + 2) == adds && addsVertex(at + 3) != adds) ++inRows;
    if (!adds && !addsVertex(++at)) continue;
    const uint32_t* const triangle = &order.indices[3 * at];
    const auto [older, newer] = std::minmax(triangle[0], triangle[1]);
    for (const uint32_t vertex : {triangle[2], triangle[2] - 1, newer, older})
      picks.push_back(order.vertices[vertex]);
  }
  if (picks.empty()) return {mesh::Box::kInfinity};

  const Buffer picked = gather(positions, picks);
  const mesh::FloatAttribute points({picked.data(), picks.size(), positions.type, positions.components}, 3);
  mesh::Box box;
  for (size_t at = 0; at < picks.size(); ++at) box.addIfFinite(points.vec3(at));
  // About what the default precision rounds positions to.
  const double quantum = length(box.max - box.min) / (1 << 14);
  const auto bitsBetween = [&](size_t a, size_t b) {
    return bitsOfStep(points.vec3(a) - points.vec3(b), quantum) * 4 / static_cast<double>(picks.size());
  };
  double along = 0;
  double across = 0;
  for (size_t at = 0; at < picks.size(); at += 4) {
    along += bitsBetween(at, at + 1);
    across += std::min(bitsBetween(at, at + 3), bitsBetween(at + 2, at + 3));
  }
  const double share = static_cast<double>(inRows) / kSampledSteps;
  return {along, share > kShareInGrid && (share < kShareInLongRows || along > across + 1)};
}

}  // namespace meshlode::order
