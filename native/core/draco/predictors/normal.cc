#include "core/draco/predictors/normal.h"

#include <array>

#include "core/draco/reader.h"

namespace meshlode::draco {

// A face's share is the same at each of its corners.
Array<Vector> sumFaceNormals(const MeshContext& mesh) {
  auto sums = Array<Vector>::zeroed(mesh.table->vertexCount());
  const uint32_t* const vertices = mesh.table->vertices.data();
  const uint32_t* const entryOfVertex = mesh.traversal->entryOfVertex.data();
  for (uint32_t face = 0, count = mesh.table->faceCount(); face < count; ++face) {
    checkpointAt(face);
    const auto entryAt = [&](size_t corner) { return entryOfVertex[vertices[size_t{face} * 3 + corner]]; };
    const std::array entries{entryAt(0), entryAt(1), entryAt(2)};
    const auto position = [&](size_t corner) { return Vector::at<3>(mesh.positions, entries[corner]); };
    const Vector normal = (position(1) - position(0)).cross(position(2) - position(0));
    for (const uint32_t entry : entries) sums[entry] = sums[entry] + normal;
  }
  return sums;
}

}  // namespace meshlode::draco
