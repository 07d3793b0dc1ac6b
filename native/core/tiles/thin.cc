#include "core/tiles/thin.h"

#include <algorithm>

#include "core/mesh/partition.h"
#include "core/mesh/parts.h"
#include "core/runtime/scramble.h"

namespace meshlode::tiles {
namespace {

// The triangles that a part needs to keep its look: a box, or a square.
constexpr double kLeastForSolid = 12;
constexpr double kLeastForSheet = 2;
// Enough to make up for one level of the tree.
constexpr double kMostGrowth = 3;

struct Part {
  mesh::Box box;
  double area = 0;
  double triangles = 0;
  double places = 0;
  bool isPinned = false;
  // About its centre; 0 drops it.
  double scale = 1;

  [[nodiscard]] Vec3 centre() const { return (box.min + box.max) * 0.5; }
  // By Euler's formula, only a surface with a rim has more places than this.
  [[nodiscard]] double leastTriangles() const {
    return std::min(triangles, places > triangles / 2 + 2 ? kLeastForSheet : kLeastForSolid);
  }
};

struct Parts {
  std::vector<Part> list;
  // For the vertices of the triangle patches, one patch after another.
  Array<uint32_t> ofVertex;
};

Parts findParts(const Content& merged) {
  std::vector<Patch> shapes;
  for (const Patch& patch : merged.patches) {
    if (patch.arity == 3) shapes.push_back({0, 3, patch.corners, {patch.streams[0]}, {}});
  }
  const Patch all = std::move(joinKinds(std::move(shapes))[0]);
  mesh::Groups places = mesh::groupEqualRows({&all.streams[0].data, 1}, all.vertexCount());
  const mesh::Groups parts =
      mesh::connectedParts(renumbered(all.corners, places).span(), places.firstRows.size());

  std::vector<Part> list(parts.firstRows.size());
  for (size_t place = 0; place < places.firstRows.size(); ++place) {
    Part& part = list[parts.groupOf[place]];
    const Vec3 point = all.position(places.firstRows[place]);
    part.box.add(point);
    part.places += 1;
    part.isPinned |= std::ranges::binary_search(merged.pins, gridPoint(point), {}, &Pin::position);
  }
  for (uint32_t& place : places.groupOf) place = parts.groupOf[place];
  for (size_t triangle = 0; triangle < all.elementCount(); ++triangle) {
    Part& part = list[places.groupOf[all.corner(triangle, 0)]];
    part.area += length(all.face(triangle)) / 2;
    part.triangles += 1;
  }
  return {std::move(list), std::move(places.groupOf)};
}

// Sets the scales, if there is need. Each part earns triangles by its area, and those that earn too few pool
// them with their neighbours.
bool chooseParts(std::vector<Part>& parts, double target) {
  double area = 0;
  double needed = 0;
  for (const Part& part : parts) {
    area += part.area;
    needed += part.leastTriangles();
  }
  if (needed <= target || area == 0) return false;
  std::vector<Part*> small;
  std::vector<mesh::WeightedPoint> chances;
  double smallArea = 0;
  double survivors = 0;
  for (Part& part : parts) {
    const double earned = target * part.area / area;
    if (part.isPinned || earned >= part.leastTriangles()) continue;
    small.push_back(&part);
    chances.push_back({part.centre(), earned / part.leastTriangles()});
    smallArea += part.area;
    survivors += chances.back().weight;
  }
  if (2 * smallArea < area || survivors < 1) return false;

  struct Pool {
    Part* winner = nullptr;
    double bid = -1;
    double area = 0;
  };
  const mesh::Partition partition = mesh::Partition::of(chances, static_cast<size_t>(survivors));
  std::vector<Pool> pools(partition.cellCount());
  for (size_t i = 0; i < small.size(); ++i) {
    Part& part = *small[i];
    Pool& pool = pools[partition.cellOf(part.centre())];
    // By lot among equals, or one material would always win.
    const double bid = part.area * static_cast<double>(1 + (scramble(i + 1) >> 40));
    if (bid > pool.bid) pool = {&part, bid, pool.area};
    pool.area += part.area;
    part.scale = 0;
  }
  for (const auto& [winner, bid, pooled] : pools) {
    if (winner == nullptr || winner->area == 0) continue;
    // A long, thin part would reach far beyond its neighbours.
    const double room = 1 + 2 * std::sqrt(pooled) / length(winner->box.max - winner->box.min);
    winner->scale = std::min({std::sqrt(pooled / winner->area), room, kMostGrowth});
  }
  return true;
}

// Nothing leaves `bounds`.
Patch scaleParts(const Patch& patch, std::span<const uint32_t> partOf, std::span<const Part> parts,
                 const mesh::Box& bounds) {
  Array<std::array<uint32_t, 3>> positions(patch.vertexCount());
  for (size_t vertex = 0; vertex < positions.size(); ++vertex) {
    const Part& part = parts[partOf[vertex]];
    const Vec3 point = part.centre() + (patch.position(vertex) - part.centre()) * part.scale;
    positions[vertex] = gridPoint({std::clamp(point.x, bounds.min.x, bounds.max.x),
                                   std::clamp(point.y, bounds.min.y, bounds.max.y),
                                   std::clamp(point.z, bounds.min.z, bounds.max.z)});
  }
  Patch scaled{patch.kind, 3, {}, patch.streams, {}};
  scaled.setStream(0, std::move(positions).intoBuffer());
  Array<uint32_t> corners(patch.corners.size());
  const auto stays = [&](uint32_t vertex) { return parts[partOf[vertex]].scale > 0; };
  corners.shrink(
      static_cast<size_t>(std::ranges::copy_if(patch.corners, corners.data(), stays).out - corners.data()));
  return pickCorners(scaled, std::move(corners));
}

}  // namespace

std::optional<Content> thinParts(const Content& merged, double share) {
  double triangles = 0;
  double vertices = 0;
  for (const Patch& patch : merged.patches) {
    if (patch.arity < 3) continue;
    triangles += static_cast<double>(patch.elementCount());
    vertices += static_cast<double>(patch.vertexCount());
  }
  // A quick way out for one large surface: each part adds at least two vertices to half the triangles.
  const double mostParts = (vertices - triangles / 2) / 2;
  if (mostParts * kLeastForSolid <= share * triangles) return std::nullopt;
  Parts parts = findParts(merged);
  if (!chooseParts(parts.list, share * triangles)) return std::nullopt;

  const mesh::Box bounds = merged.bounds();
  Content thinned{{}, merged.pins};
  std::span<const uint32_t> partOf = parts.ofVertex.span();
  for (const Patch& patch : merged.patches) {
    if (patch.arity < 3) {
      thinned.patches.push_back({patch.kind, patch.arity, patch.corners, patch.streams, {}});
      continue;
    }
    if (Patch kept = scaleParts(patch, partOf, parts.list, bounds); !kept.corners.empty())
      thinned.patches.push_back(std::move(kept));
    partOf = partOf.subspan(patch.vertexCount());
  }
  return thinned;
}

}  // namespace meshlode::tiles
