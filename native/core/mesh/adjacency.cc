#include "core/mesh/adjacency.h"

#include <algorithm>
#include <atomic>
#include <vector>

#include "core/mesh/topology.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {

Adjacency findAdjacency(std::span<const uint32_t> corners, const Attribute& positions) {
  const Groups places = groupEqualRows({&positions, 1}, positions.count);
  Array<uint32_t> placeOf(gather(Attribute::of(places.groupOf.span()), corners));
  Buckets cornersAt(placeOf.span(), places.firstRows.size());
  return {std::move(placeOf), std::move(cornersAt)};
}

bool isWatertight(std::span<const uint32_t> corners, const Attribute& positions) {
  const Adjacency adjacency = findAdjacency(corners, positions);
  std::atomic<bool> open = false;
  std::atomic<bool> hasTriangles = false;
  parallelRanges(adjacency.cornersAt.size(), kGrain, [&](size_t begin, size_t end) {
    std::vector<uint32_t> leaving;
    std::vector<uint32_t> arriving;
    for (size_t place = begin; place < end && !open; ++place) {
      leaving.clear();
      arriving.clear();
      for (const uint32_t corner : adjacency.cornersAt[place]) {
        const uint32_t to = adjacency.placeOf[nextCorner(corner)];
        const uint32_t from = adjacency.placeOf[previousCorner(corner)];
        if (to == place || from == place || to == from) continue;
        leaving.push_back(to);
        arriving.push_back(from);
      }
      std::sort(leaving.begin(), leaving.end());
      std::sort(arriving.begin(), arriving.end());
      if (leaving != arriving || std::adjacent_find(leaving.begin(), leaving.end()) != leaving.end())
        open = true;
      if (!leaving.empty() && !hasTriangles) hasTriangles = true;
    }
  });
  return hasTriangles && !open;
}

}  // namespace meshlode::mesh
