// Normals for smoothing groups, weighted by the angle of each corner (Thürmer and Wüthrich, "Computing vertex
// normals from polygonal facets", 1998), so that they do not depend on how a polygon was split.
#include <numbers>

#include "core/formats/corner_table.h"
#include "core/formats/soup.h"
#include "core/runtime/task.h"

namespace meshlode::formats {
namespace {

bool needsNormals(const Run& run) {
  return run.smoothing != 0 && !run.kind.hasNormals && run.kind.topology == Topology::Triangles;
}

void addTriangle(const float* positions, const uint32_t* corners, float* sums, const uint32_t* targets) {
  const Vec3 a = tripleAt(positions, corners[0]);
  const Vec3 b = tripleAt(positions, corners[1]);
  const Vec3 c = tripleAt(positions, corners[2]);
  const Vec3 normal = areaNormal(a, b, c);
  const double size = length(normal);
  if (!mesh::hasDirection(size)) return;
  const double atA = std::atan2(1.0F, static_cast<float>(dot(b - a, c - a) / size));
  const double atB = std::atan2(1.0F, static_cast<float>(dot(a - b, c - b) / size));
  const std::array angles{atA, atB, std::numbers::pi - atA - atB};
  for (size_t i = 0; i < 3; ++i) {
    storeFloats(sums + size_t{3} * targets[i], tripleAt(sums, targets[i]) + normal * (angles[i] / size));
  }
}

}  // namespace

void smoothNormals(Soup& soup) {
  size_t cornerCount = 0;
  for (const Run& run : soup.runs) cornerCount += needsNormals(run) ? run.count : 0;
  if (cornerCount == 0) return;

  List<Corner> distinct;
  CornerTable table(soup.positions.size() / 3, cornerCount, distinct);
  const size_t firstNormal = soup.normals.size() / 3;
  soup.normalIndices.expect(cornerCount);
  soup.normals.expect(soup.positions.size());
  for (Run& run : soup.runs) {
    if (!needsNormals(run)) continue;
    checkpoint();
    run.kind.hasNormals = true;
    run.firstNormal = soup.normalIndices.size();
    uint32_t* const normals = soup.normalIndices.extend(run.count);
    const uint32_t* const corners = &soup.positionIndices[run.first];
    const size_t known = distinct.size();
    for (size_t i = 0; i < run.count; ++i) {
      normals[i] = static_cast<uint32_t>(firstNormal + table.numberOf({corners[i], 0, run.smoothing}));
    }
    const size_t added = 3 * (distinct.size() - known);
    std::fill_n(soup.normals.extend(added), added, 0.0F);
    for (size_t i = 0; i < run.count; i += 3) {
      addTriangle(soup.positions.data(), corners + i, soup.normals.data(), normals + i);
    }
  }
  for (size_t normal = firstNormal; normal < soup.normals.size() / 3; ++normal) {
    storeFloats(&soup.normals[3 * normal], normalize(tripleAt(soup.normals.data(), normal), {0, 0, 1}));
  }
}

}  // namespace meshlode::formats
