// Tipsify: Sander, Nehab and Barczak, "Fast Triangle Reordering for Vertex Locality and Reduced Overdraw"
// (2007). It draws all triangles around a vertex, and goes on with the oldest neighbour whose own fan will
// still find it in the cache.
#include "core/mesh/groups.h"
#include "core/mesh/topology.h"
#include "core/order/cell.h"

namespace meshlode::order {
namespace {

constexpr uint64_t kCacheSize = 16;

struct FanVertex {
  uint32_t undrawn;
  // The number of misses when it last entered the cache.
  uint32_t entered;
};

}  // namespace

Array<uint32_t> inFans(std::span<const uint32_t> corners, size_t vertexCount) {
  const mesh::Buckets cornersAt(corners, vertexCount);
  const Array<FanVertex> vertices(vertexCount);
  for (size_t vertex = 0; vertex < vertexCount; ++vertex)
    vertices[vertex] = {static_cast<uint32_t>(cornersAt[vertex].size()), 0};
  const auto isDrawn = Array<bool>::zeroed(corners.size() / 3);
  Array<uint32_t> result(corners.size());
  // The vertices drawn so far, to go back to from a dead end.
  const Array<uint32_t> trail(corners.size());
  size_t trailSize = 0;
  size_t untried = 0;
  uint32_t misses = kCacheSize + 1;

  const auto chooseHub = [&](std::span<const uint32_t> neighbours) {
    uint32_t best = mesh::kNone;
    uint32_t oldest = 0;
    for (const uint32_t vertex : neighbours) {
      const auto [undrawn, entered] = vertices[vertex];
      const uint32_t age = misses - entered;
      const uint32_t merit = undrawn == 0 ? 0 : age + uint64_t{2} * undrawn <= kCacheSize ? 1 + age : 1;
      if (merit > oldest) best = vertex;
      oldest = std::max(oldest, merit);
    }
    while (best == mesh::kNone) {
      const uint32_t vertex = trailSize > 0 ? trail[--trailSize] : corners[untried++];
      if (vertices[vertex].undrawn > 0) best = vertex;
    }
    return best;
  };

  for (size_t fanStart = 0, drawn = 0; drawn < corners.size();) {
    const uint32_t hub = chooseHub(result.span().subspan(fanStart, drawn - fanStart));
    fanStart = drawn;
    for (const uint32_t corner : cornersAt[hub]) {
      if (std::exchange(isDrawn[corner / 3], true)) continue;
      for (const uint32_t vertex : corners.subspan(corner - corner % 3, 3)) {
        result[drawn++] = trail[trailSize++] = vertex;
        --vertices[vertex].undrawn;
        if (misses - vertices[vertex].entered > kCacheSize) vertices[vertex].entered = misses++;
      }
    }
  }
  return result;
}

}  // namespace meshlode::order
