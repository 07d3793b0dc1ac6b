#include "core/tiles/distance.h"

#include <algorithm>
#include <optional>

#include "core/runtime/task.h"
#include "core/tiles/nearest.h"

namespace meshlode::tiles {
namespace {

constexpr double kMargin = 1.25;
constexpr size_t kMostEdgeParts = 8;

std::vector<const Patch*> pointersTo(std::span<const Patch> patches) {
  std::vector<const Patch*> pointers;
  for (const Patch& patch : patches) pointers.push_back(&patch);
  return pointers;
}

// Keeps the greatest distance of the points that it is shown. Most are no further than that from an element
// that settled a point nearby, and need no search.
class Farthest {
 public:
  Farthest(std::span<const Patch> patches, double known)
      : tree_(pointersTo(patches)), squared_(known * known) {}

  // Returns an element that is within the greatest distance. Hints may be kNone.
  uint32_t add(Vec3 point, uint32_t hint, uint32_t otherHint) {
    const NearestTree::Query query{point, squared_};
    NearestTree::Hit hit = tree_.test(query, hint);
    if (hit.squared > squared_ && otherHint != hint) hit = tree_.test(query, otherHint);
    hit = tree_.search(query, hit);
    squared_ = std::max(squared_, hit.squared);
    return last_ = hit.element;
  }

  void add(Vec3 point) { add(point, last_, last_); }

  [[nodiscard]] const NearestTree& tree() const { return tree_; }
  [[nodiscard]] double distance() const { return std::sqrt(squared_); }

 private:
  NearestTree tree_;
  uint32_t last_ = mesh::kNone;
  double squared_;
};

double longestEdgeSquared(Vec3 a, Vec3 b, Vec3 c) {
  return std::max({dot(b - a, b - a), dot(c - b, c - b), dot(a - c, a - c)});
}

// The centre, and points on a lattice that is finer for longer triangles, corners aside.
void addFace(Farthest& farthest, Vec3 a, Vec3 b, Vec3 c, double spacing) {
  farthest.add((a + b + c) * (1.0 / 3));
  const double wanted = std::ceil(std::sqrt(longestEdgeSquared(a, b, c)) / spacing);
  const auto parts = static_cast<size_t>(std::clamp(wanted, 2.0, double{kMostEdgeParts}));
  const Vec3 u = (b - a) * (1 / static_cast<double>(parts));
  const Vec3 v = (c - a) * (1 / static_cast<double>(parts));
  for (size_t i = 0; i < parts; ++i) {
    for (size_t j = i == 0 ? 1 : 0; j < parts && i + j <= parts; ++j)
      farthest.add(a + u * static_cast<double>(i) + v * static_cast<double>(j));
  }
}

// The side of a typical element.
double spacingOf(std::span<const Patch> patches) {
  double sum = 0;
  double count = 0;
  for (const Patch& patch : patches) {
    for (size_t element = 0; patch.arity > 1 && element < patch.elementCount(); element += 7, ++count)
      sum += length(patch.position(patch.corner(element, 1)) - patch.position(patch.corner(element, 0)));
  }
  return std::max(sum / std::max(count, 1.0), 1.0);
}

double fineToCoarse(std::span<const Patch> fine, std::span<const Patch> coarse, double spacing) {
  Farthest farthest(coarse, 0);
  for (const Patch& patch : fine) {
    // For each vertex, an element that is near enough, and the square of its size.
    Array<uint32_t> witnesses(patch.vertexCount(), mesh::kNone);
    Array<float> sizes(patch.vertexCount());
    for (size_t element = 0, count = patch.elementCount(); element < count; ++element) {
      if (element % 4096 == 0) checkpoint();
      const std::array corners{patch.corner(element, 0), patch.corner(element, 1), patch.corner(element, 2)};
      for (size_t k = 0; k < 3; ++k) {
        if (witnesses[corners[k]] != mesh::kNone) continue;
        const uint32_t witness = witnesses[corners[k]] = farthest.add(
            patch.position(corners[k]), witnesses[corners[(k + 1) % 3]], witnesses[corners[(k + 2) % 3]]);
        const NearestTree::Element& nearby = farthest.tree()[witness];
        sizes[corners[k]] =
            static_cast<float>(longestEdgeSquared(nearby.corner(0), nearby.corner(1), nearby.corner(2)));
      }
      const auto [a, b, c] = corners;
      // The distance to one triangle is convex: what holds for all corners holds between them.
      if (witnesses[a] == witnesses[b] && witnesses[a] == witnesses[c]) continue;
      const double size = longestEdgeSquared(patch.position(a), patch.position(b), patch.position(c));
      if (size > spacing * spacing) {
        addFace(farthest, patch.position(a), patch.position(b), patch.position(c), spacing);
      } else if (4 * size > std::min({sizes[a], sizes[b], sizes[c]})) {
        // Smaller triangles are sampled closely enough by their corners.
        farthest.add(patch.centre(element), witnesses[a], witnesses[b]);
      }
    }
  }
  return farthest.distance();
}

// Sorted. Seams count too.
std::vector<std::array<uint32_t, 3>> openPositions(std::span<const Patch> patches) {
  std::vector<std::array<uint32_t, 3>> positions;
  for (const Patch& patch : patches) {
    if (patch.arity < 3) continue;
    const size_t count = patch.vertexCount();
    const Array<uint8_t> open = simplify::findOpenPlaces(patch.corners, sequence(count).span(), count);
    for (size_t vertex = 0; vertex < count; ++vertex) {
      if (open[vertex] != 0) positions.push_back(gridPoint(patch.position(vertex)));
    }
  }
  std::ranges::sort(positions);
  return positions;
}

// The coarse corners are corners of the fine surface. Where edges were only collapsed, that surface spans
// each coarse triangle, and is known to be near it; but at an open edge, a triangle may reach over a hole or
// a bay.
double coarseToFine(std::span<const Patch> fine, std::span<const Patch> coarse, bool isFused, double spacing,
                    double known) {
  const std::vector<std::array<uint32_t, 3>> open = openPositions(fine);
  const auto isOpen = [&](Vec3 point) {
    return isFused || std::ranges::binary_search(open, gridPoint(point));
  };
  std::optional<Farthest> farthest;
  for (const Patch& patch : coarse) {
    for (size_t element = 0; patch.arity == 3 && element < patch.elementCount(); ++element) {
      if (element % 1024 == 0) checkpoint();
      const auto at = [&](size_t k) { return patch.position(patch.corner(element, k)); };
      if (!isOpen(at(0)) && !isOpen(at(1)) && !isOpen(at(2))) continue;
      addFace(farthest ? *farthest : farthest.emplace(fine, known), at(0), at(1), at(2), spacing);
    }
  }
  return farthest ? farthest->distance() : known;
}

}  // namespace

double distanceBetween(std::span<const Patch> fine, std::span<const Patch> coarse, bool isFused) {
  if (fine.empty() || coarse.empty()) fail(ErrorCode::InvalidArgument, "there is no distance to nothing");
  const double spacing = spacingOf(coarse);
  return kMargin * coarseToFine(fine, coarse, isFused, spacing, fineToCoarse(fine, coarse, spacing));
}

}  // namespace meshlode::tiles
