#include "core/tiles/distance.h"

#include <algorithm>

#include "core/runtime/scramble.h"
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

// Keeps the greatest distance of the points that it is shown. Most are no further than that from the element
// that a short walk finds, and need no search.
class Farthest {
 public:
  Farthest(std::span<const Patch> patches, double known)
      : tree_(pointersTo(patches)), squared_(known * known) {}

  // Returns an element that is within the greatest distance. Without a hint, it starts from the last one.
  uint32_t add(Vec3 point, uint32_t hint = mesh::kNone) {
    const NearestTree::Query query{point, squared_};
    NearestTree::Hit hit = tree_.walk(query, hint == mesh::kNone ? last_ : hint);
    if (hit.squared > squared_) hit = tree_.search(query, hit);
    squared_ = std::max(squared_, hit.squared);
    return last_ = hit.element;
  }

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

// For each vertex of the patch, returns an element that is near enough: its witness.
Array<uint32_t> addPatch(Farthest& farthest, const Patch& patch, double spacing) {
  Array<uint32_t> witnesses(patch.vertexCount(), mesh::kNone);
  Array<float> witnessSizes(patch.vertexCount());
  for (size_t element = 0, count = patch.elementCount(); element < count; ++element) {
    if (element % 4096 == 0) checkpoint();
    const std::array corners{patch.corner(element, 0), patch.corner(element, 1), patch.corner(element, 2)};
    for (size_t k = 0; k < 3; ++k) {
      if (witnesses[corners[k]] != mesh::kNone) continue;
      const uint32_t hint = std::min(witnesses[corners[(k + 1) % 3]], witnesses[corners[(k + 2) % 3]]);
      const uint32_t witness = witnesses[corners[k]] = farthest.add(patch.position(corners[k]), hint);
      const NearestTree::Element& nearby = farthest.tree()[witness];
      witnessSizes[corners[k]] =
          static_cast<float>(longestEdgeSquared(nearby.corner(0), nearby.corner(1), nearby.corner(2)));
    }
    const auto [a, b, c] = corners;
    // The distance to one triangle is convex: what holds for all corners holds between them.
    if (witnesses[a] == witnesses[b] && witnesses[a] == witnesses[c]) continue;
    const double size = longestEdgeSquared(patch.position(a), patch.position(b), patch.position(c));
    if (size > spacing * spacing) {
      addFace(farthest, patch.position(a), patch.position(b), patch.position(c), spacing);
    } else if (4 * size > std::min({witnessSizes[a], witnessSizes[b], witnessSizes[c]})) {
      // Smaller triangles are sampled closely enough by their corners.
      farthest.add(patch.centre(element), witnesses[a]);
    }
  }
  return witnesses;
}

// A set of positions that errs on the side of holding too many: a Bloom filter with one hash.
class Positions {
 public:
  void add(Vec3 point) { bits_[slotOf(point)] = true; }
  void addCorners(const Patch& patch, size_t triangle) {
    for (size_t k = 0; k < 3; ++k) add(patch.position(patch.corner(triangle, k)));
  }
  [[nodiscard]] bool touches(const Patch& patch, size_t element) const {
    const auto holds = [&](size_t k) { return bits_[slotOf(patch.position(patch.corner(element, k)))]; };
    return holds(0) || holds(1) || holds(2);
  }

 private:
  static constexpr int kBits = 22;

  static size_t slotOf(Vec3 point) {
    const auto [x, y, z] = gridPoint(point);
    return scramble((uint64_t{x} << 32 | y) + z * uint64_t{0x9e3779b97f4a7c15}) >> (64 - kBits);
  }

  std::vector<bool> bits_ = std::vector<bool>(size_t{1} << kBits);
};

// Seams count too.
Positions openPositions(std::span<const Patch> patches) {
  Positions positions;
  for (const Patch& patch : patches) {
    if (patch.arity < 3) continue;
    const size_t count = patch.vertexCount();
    const Array<uint8_t> open = simplify::findOpenPlaces(patch.corners, sequence(count).span(), count);
    for (size_t vertex = 0; vertex < count; ++vertex) {
      if (open[vertex] != 0) positions.add(patch.position(vertex));
    }
  }
  return positions;
}

// The elements of the patch that have a corner whose witness is marked, with the patch's vertices.
Patch witnessedBy(const Patch& patch, std::span<const uint32_t> witnesses,
                  std::span<const uint8_t> isMarked) {
  Array<uint32_t> corners(patch.corners.size());
  uint32_t* next = corners.data();
  for (size_t at = 0; at < corners.size(); at += patch.arity) {
    const std::span<const uint32_t> element = patch.corners.subspan(at, patch.arity);
    if (std::ranges::any_of(element, [&](uint32_t vertex) { return isMarked[witnesses[vertex]] != 0; }))
      next = std::ranges::copy(element, next).out;
  }
  corners.shrink(static_cast<size_t>(next - corners.data()));
  Patch part{patch.kind, patch.arity, {}, patch.streams, {}};
  part.setCorners(std::move(corners));
  return part;
}

}  // namespace

double distanceBetween(std::span<const Patch> fine, std::span<const Patch> coarse, bool isFused) {
  if (fine.empty() || coarse.empty()) fail(ErrorCode::InvalidArgument, "there is no distance to nothing");
  const double spacing = spacingOf(coarse);
  Farthest fromCoarse(coarse, 0);
  std::vector<Array<uint32_t>> witnesses;
  for (const Patch& patch : fine) witnesses.push_back(addPatch(fromCoarse, patch, spacing));

  // The other way, little is left to check. Where edges were only collapsed, the fine surface spans each
  // coarse triangle, and is now known to be near it; but at an open edge, a triangle may reach over a hole or
  // a bay.
  const NearestTree& tree = fromCoarse.tree();
  const Positions open = openPositions(fine);
  Positions around;
  std::vector<NearestTree::Element> doubtful;
  for (uint32_t i = 0; i < tree.size(); ++i) {
    const Patch& patch = coarse[tree[i].patch];
    if (patch.arity < 3 || !(isFused || open.touches(patch, tree[i].number))) continue;
    doubtful.push_back(tree[i]);
    around.addCorners(patch, tree[i].number);
  }
  if (doubtful.empty()) return kMargin * fromCoarse.distance();

  // Leaving out the rest of the fine surface can only make it seem further.
  const Array<uint8_t> isAround(tree.size());
  for (uint32_t i = 0; i < tree.size(); ++i)
    isAround[i] = around.touches(coarse[tree[i].patch], tree[i].number) ? 1 : 0;
  std::vector<Patch> nearby;
  for (size_t i = 0; i < fine.size(); ++i)
    nearby.push_back(witnessedBy(fine[i], witnesses[i].span(), isAround.span()));
  const bool isEmpty = std::ranges::all_of(nearby, [](const Patch& patch) { return patch.corners.empty(); });
  Farthest fromFine(isEmpty ? fine : std::span<const Patch>(nearby), fromCoarse.distance());
  for (const NearestTree::Element& element : doubtful) {
    checkpoint();
    const auto at = [&](size_t k) {
      return coarse[element.patch].position(coarse[element.patch].corner(element.number, k));
    };
    addFace(fromFine, at(0), at(1), at(2), spacing);
  }
  return kMargin * fromFine.distance();
}

}  // namespace meshlode::tiles
