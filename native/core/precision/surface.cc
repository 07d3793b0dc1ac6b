#include "core/precision/surface.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/mesh/parts.h"
#include "core/runtime/task.h"

namespace meshlode::precision {
namespace {

// Fewer enclose nothing, and are mostly dust from scanning.
constexpr uint32_t kLeastPartTriangles = 4;

// Calls visit(a, b, c) for each triangle.
template <typename Visit>
void eachTriangle(std::span<const uint32_t> corners, const Visit& visit) {
  for (size_t at = 0; at + 2 < corners.size(); at += 3) {
    if (at % (3 * mesh::kGrain) == 0) checkpoint();
    visit(corners[at], corners[at + 1], corners[at + 2]);
  }
}

uint32_t scramble(uint32_t vertex) {
  const uint64_t product = (uint64_t{vertex} + 1) * 0x9e3779b97f4a7c15;
  return static_cast<uint32_t>((product ^ (product >> 29)) * 0xbf58476d1ce4e5b9 >> 32);
}

// Around an inner vertex, each neighbour follows it in one triangle and precedes it in another. So adding the
// hashes of the ones and taking away those of the others leaves zero, with no table of edges.
std::vector<uint32_t> openVertices(std::span<const uint32_t> corners, size_t vertexCount) {
  const Array<uint32_t> sums = Array<uint32_t>::zeroed(vertexCount);
  eachTriangle(corners, [to = sums.data()](uint32_t a, uint32_t b, uint32_t c) {
    const uint32_t ofA = scramble(a);
    const uint32_t ofB = scramble(b);
    const uint32_t ofC = scramble(c);
    to[a] += ofB - ofC;
    to[b] += ofC - ofA;
    to[c] += ofA - ofB;
  });
  std::vector<uint32_t> open;
  for (uint32_t vertex = 0; vertex < vertexCount; ++vertex) {
    if (sums[vertex] != 0) open.push_back(vertex);
  }
  return open;
}

Array<uint32_t> ownNumbers(size_t count) {
  Array<uint32_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0U);
  return numbers;
}

// Makes the corners use one vertex for each position among the open ones. Returns whether any changed.
bool closeSeams(std::span<uint32_t> corners, const mesh::Attribute& positions,
                std::span<const uint32_t> open) {
  const Buffer gathered = mesh::gather(positions, open);
  mesh::Attribute column = positions;
  column.data = gathered.data();
  column.count = open.size();
  const mesh::Groups groups = mesh::groupEqualRows({&column, 1}, open.size());
  if (groups.firstRows.size() == open.size()) return false;
  const Array<uint32_t> table = ownNumbers(positions.count);
  for (size_t row = 0; row < open.size(); ++row)
    table[open[row]] = open[groups.firstRows[groups.groupOf[row]]];
  mesh::remapIndices(corners, table.span());
  return true;
}

double smallestPartOf(std::span<const uint32_t> corners, const mesh::FloatAttribute& positions) {
  const mesh::Groups parts = mesh::connectedParts(corners, positions.count());
  // Unused vertices are parts too, so only those that count get a box.
  const Array<uint32_t> slots = Array<uint32_t>::zeroed(parts.firstRows.size());
  eachTriangle(corners, [&](uint32_t a, uint32_t, uint32_t) { ++slots[parts.groupOf[a]]; });
  uint32_t count = 0;
  for (uint32_t& slot : slots) slot = slot >= kLeastPartTriangles ? count++ : mesh::kNone;
  std::vector<mesh::Box> boxes(count);
  for (size_t vertex = 0; vertex < positions.count(); ++vertex) {
    const uint32_t slot = slots[parts.groupOf[vertex]];
    if (slot != mesh::kNone) boxes[slot].add(positions.vec3(vertex));
  }
  double smallest = mesh::Box::kInfinity;
  for (const mesh::Box& box : boxes) {
    if (longestSide(box) > 0) smallest = std::min(smallest, longestSide(box));
  }
  return smallest;
}

}  // namespace

Surface surfaceOf(std::span<uint32_t> corners, const mesh::Attribute& positions) {
  Surface surface;
  surface.border = openVertices(corners, positions.count);
  if (closeSeams(corners, positions, surface.border)) surface.border = openVertices(corners, positions.count);
  surface.smallestPart = smallestPartOf(corners, mesh::FloatAttribute(positions, 3));
  return surface;
}

mesh::Vec3 withoutNoise(mesh::Vec3 point) {
  constexpr int kBits = 16;
  const double greatest = std::max({std::abs(point.x), std::abs(point.y), std::abs(point.z)});
  if (!std::isnormal(greatest)) return point;
  const double cell = std::ldexp(1.0, std::ilogb(greatest) - kBits);
  return mesh::Vec3{std::rint(point.x / cell), std::rint(point.y / cell), std::rint(point.z / cell)} * cell;
}

std::vector<std::pair<uint32_t, uint32_t>> findMeetings(const mesh::Attribute& points,
                                                        std::span<const uint32_t> counts) {
  const mesh::Groups groups = mesh::groupEqualRows({&points, 1}, points.count);
  const Array<uint32_t> firstOwners(groups.firstRows.size(), mesh::kNone);
  std::vector<uint32_t> lastPartners(counts.size(), mesh::kNone);
  std::vector<std::pair<uint32_t, uint32_t>> pairs;
  size_t point = 0;
  for (uint32_t owner = 0; owner < counts.size(); ++owner) {
    for (const size_t end = std::min(point + counts[owner], points.count); point < end; ++point) {
      uint32_t& first = firstOwners[groups.groupOf[point]];
      if (first == mesh::kNone) first = owner;
      if (first == owner || lastPartners[first] == owner) continue;
      lastPartners[first] = owner;
      pairs.emplace_back(first, owner);
    }
  }
  return pairs;
}

}  // namespace meshlode::precision
