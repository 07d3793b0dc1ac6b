#include "core/mesh/split.h"

#include "core/mesh/groups.h"
#include "core/mesh/topology.h"
#include "core/runtime/task.h"

namespace meshlode::mesh {
namespace {

Buckets facesByMaterial(std::span<const int32_t> materials, size_t materialCount) {
  const Array<uint32_t> keys(materials.size());
  for (size_t face = 0; face < keys.size(); ++face) {
    keys[face] = static_cast<uint32_t>(materials[face]) + 1;
    if (keys[face] > materialCount) fail(ErrorCode::InvalidArgument, "face ", face, " has no such material");
  }
  return {keys.span(), materialCount + 1};
}

}  // namespace

Split splitByMaterial(std::span<const uint32_t> corners, size_t vertexCount,
                      std::span<const int32_t> materials, size_t materialCount) {
  if (materials.size() != corners.size() / 3)
    fail(ErrorCode::InvalidArgument, "expected a material for each face");
  const Buckets faces = facesByMaterial(materials, materialCount);
  Split split{Array<uint32_t>(corners.size()), Array<uint32_t>(corners.size()), Array<uint32_t>(faces.size()),
              Array<uint32_t>(faces.size())};
  // Where each old vertex was last copied to. Copies before `first` belong to earlier primitives.
  const Array<uint32_t> copies(vertexCount, kNone);
  uint32_t* nextCorner = split.corners.data();
  uint32_t next = 0;
  for (size_t key = 0; key < faces.size(); ++key) {
    checkpoint();
    const uint32_t first = next;
    for (const size_t face : faces[key]) {
      for (const uint32_t vertex : corners.subspan(3 * face, 3)) {
        if (copies[vertex] == kNone || copies[vertex] < first) {
          split.sources[next] = vertex;
          copies[vertex] = next++;
        }
        *nextCorner++ = copies[vertex] - first;
      }
    }
    split.faceCounts[key] = static_cast<uint32_t>(faces[key].size());
    split.vertexCounts[key] = next - first;
  }
  split.sources.shrink(next);
  return split;
}

}  // namespace meshlode::mesh
