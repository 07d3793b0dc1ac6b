#include "core/tiles/distance.h"

#include <algorithm>

#include "core/runtime/task.h"
#include "core/tiles/nearest.h"

namespace meshlode::tiles {
namespace {

constexpr double kMargin = 1.2;
constexpr size_t kMostEdgeParts = 8;

std::vector<const Patch*> pointersTo(std::span<const Patch> patches) {
  std::vector<const Patch*> pointers;
  for (const Patch& patch : patches) pointers.push_back(&patch);
  return pointers;
}

// Keeps the greatest distance of the points that it is shown. Most are no further than that from the element
// that settled the point before, and need no search.
class Farthest {
 public:
  explicit Farthest(std::span<const Patch> patches) : tree_(pointersTo(patches)) {}

  // Returns an element that is within the greatest distance.
  uint32_t add(Vec3 point, std::initializer_list<uint32_t> hints = {}) {
    const NearestTree::Query query{point, squared_};
    for (const uint32_t hint : hints) {
      if (tree_.test(query, hint).squared <= squared_) return hint;
    }
    const NearestTree::Hit hit =
        tree_.search(query, hints.size() > 0 ? NearestTree::Hit{} : tree_.test(query, last_));
    squared_ = std::max(squared_, hit.squared);
    return last_ = hit.element;
  }

  void atLeast(double distance) { squared_ = std::max(squared_, distance * distance); }
  [[nodiscard]] double distance() const { return std::sqrt(squared_); }

 private:
  NearestTree tree_;
  uint32_t last_ = mesh::kNone;
  double squared_ = 0;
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
  Farthest farthest(coarse);
  for (const Patch& patch : fine) {
    Array<uint32_t> witnesses(patch.vertexCount());
    for (size_t vertex = 0; vertex < witnesses.size(); ++vertex) {
      if (vertex % mesh::kGrain == 0) checkpoint();
      witnesses[vertex] = farthest.add(patch.position(vertex));
    }
    for (size_t element = 0; patch.arity > 1 && element < patch.elementCount(); ++element) {
      if (element % mesh::kGrain == 0) checkpoint();
      const uint32_t a = patch.corner(element, 0);
      const uint32_t b = patch.corner(element, 1);
      const uint32_t c = patch.corner(element, 2);
      // The distance to one triangle is convex: what holds for all corners holds between them.
      if (witnesses[a] == witnesses[b] && witnesses[a] == witnesses[c]) continue;
      if (longestEdgeSquared(patch.position(a), patch.position(b), patch.position(c)) > spacing * spacing) {
        addFace(farthest, patch.position(a), patch.position(b), patch.position(c), spacing);
      } else {
        farthest.add(patch.centre(element), {witnesses[a], witnesses[b], witnesses[c]});
      }
    }
  }
  return farthest.distance();
}

// The coarse corners are corners of the fine surface.
double coarseToFine(std::span<const Patch> fine, std::span<const Patch> coarse, double spacing,
                    double known) {
  if (std::ranges::none_of(coarse, [](const Patch& patch) { return patch.arity == 3; })) return known;
  Farthest farthest(fine);
  farthest.atLeast(known);
  for (const Patch& patch : coarse) {
    for (size_t element = 0; patch.arity == 3 && element < patch.elementCount(); ++element) {
      if (element % 1024 == 0) checkpoint();
      const auto at = [&](size_t k) { return patch.position(patch.corner(element, k)); };
      addFace(farthest, at(0), at(1), at(2), spacing);
    }
  }
  return farthest.distance();
}

}  // namespace

double distanceBetween(std::span<const Patch> fine, std::span<const Patch> coarse) {
  const double spacing = spacingOf(coarse);
  return kMargin * coarseToFine(fine, coarse, spacing, fineToCoarse(fine, coarse, spacing));
}

}  // namespace meshlode::tiles
