#include "core/mesh/edges.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>
#include <vector>

#include "core/runtime/task.h"

namespace meshlode::mesh {
namespace {

// The positions of a triangle's corners, as bits, from the start of one of its sides.
using SideKey = std::array<uint32_t, 9>;

// Calls `visit` with the two ends of each side, and a function that gives its key.
template <typename Visit>
void forEachSide(const PlacedTriangles& triangles, Visit visit) {
  const Array<uint32_t> corners = triangles.topology.copyTriangles();
  for (size_t side = 0; side < corners.size(); ++side) {
    if (side % kGrain == 0) checkpoint();
    const auto cornerAt = [&](size_t turn) { return corners[side - side % 3 + (side + turn) % 3]; };
    visit(cornerAt(0), cornerAt(1), [&] {
      SideKey key{};
      // Adding zero turns -0 into 0.
      for (size_t at = 0; at < key.size(); ++at)
        key[at] = std::bit_cast<uint32_t>(triangles.positions[cornerAt(at / 3)][at % 3] + 0.0F);
      return key;
    });
  }
}

// Maps keys to places in the list of edges: the place of the vertex at which the side starts.
template <typename Key>
class EdgePlaces {
 public:
  void add(const Key& key, uint32_t place) { entries_.emplace_back(key, place); }
  void seal() { std::sort(entries_.begin(), entries_.end()); }

  // The first place, or kNone.
  [[nodiscard]] uint32_t find(const Key& key) const {
    const auto found = std::lower_bound(entries_.begin(), entries_.end(), std::pair(key, uint32_t{0}));
    return found != entries_.end() && found->first == key ? found->second : kNone;
  }

 private:
  std::vector<std::pair<Key, uint32_t>> entries_;
};

}  // namespace

Array<uint32_t> traceEdges(std::span<const uint32_t> edges, const PlacedTriangles& before,
                           const PlacedTriangles& after) {
  checkFits32(edges.size(), "ends of edges");
  EdgePlaces<std::pair<uint32_t, uint32_t>> byVertices;
  for (uint32_t place = 0; place < edges.size() / 2 * 2; ++place)
    byVertices.add({edges[place], edges[place ^ 1]}, place);
  byVertices.seal();

  EdgePlaces<SideKey> byPositions;
  forEachSide(before, [&](uint32_t from, uint32_t to, auto keyOf) {
    if (const uint32_t place = byVertices.find({from, to}); place != kNone) byPositions.add(keyOf(), place);
  });
  byPositions.seal();

  // The number of an edge, and its new ends.
  std::vector<std::array<uint32_t, 3>> traced;
  forEachSide(after, [&](uint32_t from, uint32_t to, auto keyOf) {
    const uint32_t place = byPositions.find(keyOf());
    if (place == kNone) return;
    if (place % 2 == 1) std::swap(from, to);
    traced.push_back({place / 2, from, to});
  });
  std::sort(traced.begin(), traced.end());
  traced.erase(std::unique(traced.begin(), traced.end()), traced.end());

  Array<uint32_t> ends(2 * traced.size());
  for (size_t at = 0; at < ends.size(); ++at) ends[at] = traced[at / 2][1 + at % 2];
  return ends;
}

}  // namespace meshlode::mesh
