#include "core/tiles/nearest.h"

#include <algorithm>
#include <bit>

#include "core/runtime/scramble.h"
#include "core/runtime/task.h"

namespace meshlode::tiles {
namespace {

constexpr uint32_t kLeafElements = 2;
// A path has at most 30 splits by code and 32 by count.
constexpr size_t kDeepest = 64;
// A search opens no more leaves than this. Only heaps of overlapping elements get there, and the answer is
// then too far rather than too near.
constexpr size_t kMostLeaves = 4096;
constexpr size_t kMostSteps = 8;

uint32_t spreadBits(uint32_t value) {
  value = (value | value << 16) & 0x030000ff;
  value = (value | value << 8) & 0x0300f00f;
  value = (value | value << 4) & 0x030c30c3;
  return (value | value << 2) & 0x09249249;
}

// By bits 32 to 61.
void sortByCode(Array<uint64_t>& keys) {
  Array<uint64_t> other(keys.size());
  for (const int shift : {32, 42, 52}) {
    std::array<uint32_t, 1025> starts{};
    for (const uint64_t key : keys) ++starts[(key >> shift & 1023) + 1];
    for (size_t i = 1; i < starts.size(); ++i) starts[i] += starts[i - 1];
    for (const uint64_t key : keys) other[starts[key >> shift & 1023]++] = key;
    std::swap(keys, other);
  }
}

double shareOf(double part, double whole) { return whole > 0 ? std::clamp(part / whole, 0.0, 1.0) : 0; }

// A point, seen from a triangle with the corners a, b and c.
class Projection {
 public:
  Projection(Vec3 p, Vec3 a, Vec3 b, Vec3 c)
      : abSquared_(dot(b - a, b - a)),
        acSquared_(dot(c - a, c - a)),
        across_(dot(b - a, c - a)),
        alongAb_(dot(b - a, p - a)),
        alongAc_(dot(c - a, p - a)),
        whole_(abSquared_ * acSquared_ - across_ * across_),
        ofB_(acSquared_ * alongAb_ - across_ * alongAc_),
        ofC_(abSquared_ * alongAc_ - across_ * alongAb_) {}

  Projection(Vec3 p, const NearestTree::Element& element)
      : Projection(p, element.corner(0), element.corner(1), element.corner(2)) {}

  [[nodiscard]] bool isInside() const { return std::min({ofA(), ofB_, ofC_}) >= 0 && whole_ > 0; }

  // The corner with the least share.
  [[nodiscard]] size_t farCorner() const {
    return ofA() < std::min(ofB_, ofC_) ? 0 : 1 + static_cast<size_t>(ofC_ < ofB_);
  }

  [[nodiscard]] std::array<double, 2> nearestShares() const {
    return isInside() ? std::array{ofB_ / whole_, ofC_ / whole_} : sharesOnEdge();
  }

 private:
  [[nodiscard]] double ofA() const { return whole_ - ofB_ - ofC_; }

  // The best of the three edges, each by how much nearer it gets than corner a.
  [[nodiscard]] std::array<double, 2> sharesOnEdge() const {
    const double s = shareOf(alongAb_, abSquared_);
    const double t = shareOf(alongAc_, acSquared_);
    const double bcSquared = abSquared_ + acSquared_ - 2 * across_;
    const double alongBc = alongAc_ - alongAb_ - across_ + abSquared_;
    const double u = shareOf(alongBc, bcSquared);
    const double onAb = s * (s * abSquared_ - 2 * alongAb_);
    const double onAc = t * (t * acSquared_ - 2 * alongAc_);
    const double onBc = abSquared_ - 2 * alongAb_ + u * (u * bcSquared - 2 * alongBc);
    if (onBc < std::min(onAb, onAc)) return {1 - u, u};
    return onAb <= onAc ? std::array{s, 0.0} : std::array{0.0, t};
  }

  double abSquared_;
  double acSquared_;
  double across_;
  double alongAb_;
  double alongAc_;
  // The barycentric coordinates, before they are divided by this.
  double whole_;
  double ofB_;
  double ofC_;
};

}  // namespace

std::array<double, 2> nearestShares(Vec3 p, Vec3 a, Vec3 b, Vec3 c) {
  return Projection(p, a, b, c).nearestShares();
}

NearestTree::NearestTree(std::span<const Patch* const> patches) {
  mesh::Box box;
  std::vector<uint32_t> starts{0};
  for (const Patch* patch : patches) {
    for (size_t vertex = 0; vertex < patch->vertexCount(); ++vertex) box.add(patch->position(vertex));
    mesh::checkFits32(3 * (starts.back() + patch->elementCount()), "elements of a tile");
    starts.push_back(starts.back() + static_cast<uint32_t>(patch->elementCount()));
  }
  if (starts.back() == 0) return;
  origin_ = box.min;
  const Vec3 size = box.max - box.min;
  const double scale = 1023 / std::max({size.x, size.y, size.z, 1.0});
  Array<uint64_t> keys(starts.back());
  uint32_t next = 0;
  for (const Patch* patch : patches) {
    for (size_t element = 0, count = patch->elementCount(); element < count; ++element, ++next) {
      const Vec3 cell = (patch->centre(element) - origin_) * scale;
      const auto bits = [](double value) { return spreadBits(static_cast<uint32_t>(std::max(value, 0.0))); };
      keys[next] = uint64_t{bits(cell.x) | bits(cell.y) << 1 | bits(cell.z) << 2} << 32 | next;
    }
  }
  sortByCode(keys);
  checkpoint();
  elements_ = Array<Element>(keys.size());
  uint32_t patch = 0;
  for (size_t i = 0; i < keys.size(); ++i) {
    const auto number = static_cast<uint32_t>(keys[i]);
    if (number < starts[patch] || number >= starts[patch + 1])
      patch = static_cast<uint32_t>(std::ranges::upper_bound(starts, number) - starts.begin() - 1);
    Element& element = elements_[i];
    element.patch = patch;
    element.number = number - starts[patch];
    for (size_t k = 0; k < 3; ++k)
      storeFloats(&element.corners[3 * k],
                  patches[patch]->position(patches[patch]->corner(element.number, k)) - origin_);
  }
  nodes_ = Array<Node>(2 * keys.size());
  build(0, keys.span(), 0, starts.back());
  linkNeighbours();
}

// Along the curve, few edges wait for their other side at any time. A link that a full slot loses costs only
// a search.
void NearestTree::linkNeighbours() {
  struct Edge {
    uint32_t hash = 0;
    uint32_t corner = mesh::kNone;
  };
  std::vector<Edge> waiting(std::bit_ceil(elements_.size() / 8 + 64));
  beyond_ = Array<uint32_t>(3 * elements_.size(), mesh::kNone);
  for (uint32_t element = 0; element < elements_.size(); ++element) {
    const auto bits = std::bit_cast<std::array<uint32_t, 9>>(elements_[element].corners);
    std::array<uint64_t, 3> hashes{};
    for (size_t k = 0; k < 3; ++k)
      hashes[k] = scramble(scramble(uint64_t{bits[3 * k]} << 32 | bits[3 * k + 1]) + bits[3 * k + 2]);
    for (uint32_t k = 0; k < 3; ++k) {
      const uint64_t hash = hashes[0] + hashes[1] + hashes[2] - hashes[k];
      const Edge own{static_cast<uint32_t>(hash), 3 * element + k};
      const Edge other = std::exchange(waiting[hash >> 32 & (waiting.size() - 1)], own);
      if (other.hash != own.hash || other.corner == mesh::kNone) continue;
      beyond_[own.corner] = other.corner / 3;
      beyond_[other.corner] = element;
    }
  }
}

void NearestTree::build(uint32_t node, std::span<const uint64_t> keys, uint32_t first, uint32_t end) {
  Node made{{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}, first, end - first};
  const auto include = [&made](const float* min, const float* max) {
    for (size_t k = 0; k < 3; ++k) {
      made.min[k] = std::min(made.min[k], min[k]);
      made.max[k] = std::max(made.max[k], max[k]);
    }
  };
  if (made.count <= kLeafElements) {
    for (const Element& element : elements_.span().subspan(first, made.count)) {
      for (size_t at = 0; at < 9; at += 3) include(&element.corners[at], &element.corners[at]);
    }
  } else {
    const uint64_t bit = std::bit_floor((keys[first] ^ keys[end - 1]) >> 32) << 32;
    const auto upper = std::partition_point(keys.begin() + first, keys.begin() + end,
                                            [bit](uint64_t key) { return (key & bit) == 0; });
    const uint32_t middle = bit == 0 ? first + made.count / 2 : static_cast<uint32_t>(upper - keys.begin());
    made.first = std::exchange(nodeCount_, nodeCount_ + 2);
    made.count = 0;
    build(made.first, keys, first, middle);
    build(made.first + 1, keys, middle, end);
    for (const Node& child : nodes_.span().subspan(made.first, 2))
      include(child.min.data(), child.max.data());
  }
  nodes_[node] = made;
}

inline NearestTree::Hit NearestTree::hitOn(const Query& query, uint32_t element,
                                           std::array<double, 2> shares) const {
  const Vec3 a = elements_[element].corner(0);
  const Vec3 b = elements_[element].corner(1);
  const Vec3 c = elements_[element].corner(2);
  if (!(query.facing == Vec3{}) && dot(query.facing, areaNormal(a, b, c)) < 0) return {};
  const Vec3 gap = a + (b - a) * shares[0] + (c - a) * shares[1] - (query.point - origin_);
  return {element, dot(gap, gap), shares};
}

NearestTree::Hit NearestTree::walk(const Query& query, uint32_t element) const {
  if (element == mesh::kNone) return {};
  const Vec3 point = query.point - origin_;
  for (uint32_t steps = 0, before = element;; ++steps) {
    const Projection projection(point, elements_[element]);
    const uint32_t next =
        projection.isInside() ? mesh::kNone : beyond_[3 * size_t{element} + projection.farCorner()];
    // Above a ridge, the point lies over neither side.
    if (next == mesh::kNone || next == before || steps == kMostSteps)
      return hitOn(query, element, projection.nearestShares());
    before = std::exchange(element, next);
  }
}

NearestTree::Hit NearestTree::search(const Query& query, Hit best) const {
  if (elements_.empty() || best.squared <= query.enough) return best;
  const Vec3 local = query.point - origin_;
  std::array<float, 3> point{};
  storeFloats(point.data(), local);
  struct Pending {
    uint32_t node;
    float squared;
  };
  const auto pending = [&](uint32_t node) {
    float squared = 0;
    for (size_t k = 0; k < 3; ++k) {
      const float gap = std::min(std::max(point[k], nodes_[node].min[k]), nodes_[node].max[k]) - point[k];
      squared += gap * gap;
    }
    return Pending{node, squared};
  };
  std::array<Pending, kDeepest + 1> stack;
  stack[0] = {0, 0};
  for (size_t depth = 1, leaves = 0; depth > 0 && leaves < kMostLeaves;) {
    Pending next = stack[--depth];
    while (next.squared < best.squared && nodes_[next.node].count == 0) {
      const Pending one = pending(nodes_[next.node].first);
      const Pending other = pending(nodes_[next.node].first + 1);
      const bool isNearer = one.squared <= other.squared;
      stack[depth++] = isNearer ? other : one;
      next = isNearer ? one : other;
    }
    if (next.squared >= best.squared) continue;
    ++leaves;
    const Node& leaf = nodes_[next.node];
    for (uint32_t element = leaf.first; element < leaf.first + leaf.count; ++element) {
      const Hit hit = hitOn(query, element, Projection(local, elements_[element]).nearestShares());
      if (hit.squared < best.squared) best = hit;
      if (best.squared <= query.enough) return best;
    }
  }
  return best;
}

}  // namespace meshlode::tiles
