#include "core/mesh/clean.h"

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "core/mesh/groups.h"
#include "core/mesh/topology.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

using Triple = std::array<uint32_t, 3>;

Triple tripleOf(const Faces& faces, size_t face) {
  return {faces.corners[3 * face], faces.corners[3 * face + 1], faces.corners[3 * face + 2]};
}

// 1 if the vertex numbers descend going round the face, else 0. A face that repeats a vertex has one side
// only.
size_t sideOf(Triple triple) {
  const auto [a, b, c] = triple;
  return static_cast<int>(a > b) + static_cast<int>(b > c) + static_cast<int>(c > a) == 2 ? 1 : 0;
}

// Asks goes(face) of each face in order.
template <typename Goes>
size_t removeFaces(Faces& faces, const Goes& goes) {
  const size_t count = faces.count();
  size_t kept = 0;
  for (size_t face = 0; face < count; ++face) {
    if (face % kGrain == 0) checkpoint();
    if (goes(face)) continue;
    store(&faces.corners[3 * kept], tripleOf(faces, face));
    if (!faces.materials.empty()) faces.materials[kept] = faces.materials[face];
    ++kept;
  }
  faces.corners.shrink(3 * kept);
  faces.materials.shrink(kept);
  return count - kept;
}

// By material and vertices, in any winding.
Groups groupFaces(const Faces& faces) {
  const Array<uint32_t> keys(faces.corners.size());
  parallelRanges(faces.count(), kGrain, [&](size_t begin, size_t end) {
    for (size_t face = begin; face < end; ++face) {
      const auto [a, b, c] = tripleOf(faces, face);
      const uint32_t low = std::min({a, b, c});
      const uint32_t high = std::max({a, b, c});
      store(&keys[3 * face], Triple{low, a ^ b ^ c ^ low ^ high, high});
    }
  });
  std::vector<Attribute> columns{Attribute::of(keys.span(), 3)};
  if (!faces.materials.empty()) columns.push_back(Attribute::of(faces.materials.span()));
  return groupEqualRows(columns, faces.count());
}

}  // namespace

size_t removeDegenerateFaces(Faces& faces, const Attribute* positions) {
  std::optional<FloatAttribute> floats;
  if (positions != nullptr) floats.emplace(*positions, 3);
  return removeFaces(faces, [&](size_t face) {
    const auto [a, b, c] = tripleOf(faces, face);
    if (a == b || b == c || c == a) return true;
    if (!floats) return false;
    const Vec3 normal = areaNormal(floats->vec3(a), floats->vec3(b), floats->vec3(c));
    return !hasDirection(dot(normal, normal));
  });
}

size_t removeInternalFaces(Faces& faces) {
  const Groups groups = groupFaces(faces);
  if (groups.firstRows.size() == faces.count()) return 0;
  // How many more faces each group has on side 0 than on side 1. That many stay, the earliest ones.
  const auto surplus = Array<int32_t>::zeroed(groups.firstRows.size());
  const auto signOf = [&faces](size_t face) { return sideOf(tripleOf(faces, face)) == 0 ? 1 : -1; };
  for (size_t face = 0; face < faces.count(); ++face) surplus[groups.groupOf[face]] += signOf(face);
  return removeFaces(faces, [&](size_t face) {
    int32_t& left = surplus[groups.groupOf[face]];
    if (left * signOf(face) <= 0) return true;
    left -= signOf(face);
    return false;
  });
}

size_t removeDuplicateFaces(Faces& faces) {
  const Groups groups = groupFaces(faces);
  if (groups.firstRows.size() == faces.count()) return 0;
  const auto seen = Array<bool>::zeroed(2 * groups.firstRows.size());
  return removeFaces(faces, [&](size_t face) {
    return std::exchange(seen[size_t{2} * groups.groupOf[face] + sideOf(tripleOf(faces, face))], true);
  });
}

Array<uint32_t> compactVertices(std::span<uint32_t> indices, size_t vertexCount) {
  const Array<uint32_t> numbers(vertexCount, kNone);
  for (const uint32_t index : indices) numbers[index] = 0;
  Array<uint32_t> used(std::min(vertexCount, indices.size()));
  uint32_t count = 0;
  for (uint32_t vertex = 0; vertex < vertexCount; ++vertex) {
    if (numbers[vertex] == kNone) continue;
    numbers[vertex] = count;
    used[count++] = vertex;
  }
  used.shrink(count);
  if (count < vertexCount) remapIndices(indices, numbers.span());
  return used;
}

}  // namespace meshlode::mesh
