// Union-find with path halving (Tarjan and van Leeuwen, 1984). Each vertex links to a lower one.
#include "core/mesh/parts.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/runtime/task.h"

namespace meshlode::mesh {

Groups connectedParts(std::span<const uint32_t> corners, size_t vertexCount) {
  Array<uint32_t> links(vertexCount);
  std::iota(links.begin(), links.end(), 0U);
  const auto rootOf = [link = links.data()](uint32_t vertex) {
    while (link[vertex] != vertex) vertex = link[vertex] = link[link[vertex]];
    return vertex;
  };
  for (size_t at = 0; at + 2 < corners.size(); at += 3) {
    if (at % (3 * kGrain) == 0) checkpoint();
    const std::array roots{rootOf(corners[at]), rootOf(corners[at + 1]), rootOf(corners[at + 2])};
    const uint32_t lowest = std::ranges::min(roots);
    for (const uint32_t root : roots) links[root] = lowest;
  }
  return groupLinkedRows(std::move(links));
}

}  // namespace meshlode::mesh
