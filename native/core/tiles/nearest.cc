#include "core/tiles/nearest.h"

#include <algorithm>
#include <bit>

#include "core/runtime/task.h"

namespace meshlode::tiles {
namespace {

constexpr uint32_t kLeafElements = 2;
// A path has at most 30 splits by code and 32 by count.
constexpr size_t kDeepest = 64;
// A search opens no more leaves than this. Only heaps of overlapping elements get there, and the answer is
// then too far rather than too near.
constexpr size_t kMostLeaves = 4096;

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

double ratio(double part, double whole) { return whole > 0 ? part / whole : 0; }

}  // namespace

std::array<double, 2> nearestShares(Vec3 p, Vec3 a, Vec3 b, Vec3 c) {
  const Vec3 ab = b - a;
  const Vec3 ac = c - a;
  const double abSquared = dot(ab, ab);
  const double acSquared = dot(ac, ac);
  const double across = dot(ab, ac);
  const double alongAb = dot(ab, p - a);
  const double alongAc = dot(ac, p - a);
  const double whole = abSquared * acSquared - across * across;
  const double ofB = acSquared * alongAb - across * alongAc;
  const double ofC = abSquared * alongAc - across * alongAb;
  if (ofB >= 0 && ofC >= 0 && ofB + ofC <= whole && whole > 0) return {ofB / whole, ofC / whole};

  // Outside, or without area: the best of the three edges, each by how much nearer it gets than corner a.
  const double s = std::clamp(ratio(alongAb, abSquared), 0.0, 1.0);
  const double t = std::clamp(ratio(alongAc, acSquared), 0.0, 1.0);
  const double bcSquared = abSquared + acSquared - 2 * across;
  const double alongBc = alongAc - alongAb - across + abSquared;
  const double u = std::clamp(ratio(alongBc, bcSquared), 0.0, 1.0);
  const double onAb = s * (s * abSquared - 2 * alongAb);
  const double onAc = t * (t * acSquared - 2 * alongAc);
  const double onBc = abSquared - 2 * alongAb + u * (u * bcSquared - 2 * alongBc);
  if (onBc < std::min(onAb, onAc)) return {1 - u, u};
  return onAb <= onAc ? std::array{s, 0.0} : std::array{0.0, t};
}

NearestTree::NearestTree(std::span<const Patch* const> patches) {
  mesh::Box box;
  std::vector<uint32_t> starts{0};
  for (const Patch* patch : patches) {
    for (size_t vertex = 0; vertex < patch->vertexCount(); ++vertex) box.add(patch->position(vertex));
    mesh::checkFits32(2 * (starts.back() + patch->elementCount()), "elements of a tile");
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

NearestTree::Hit NearestTree::test(const Query& query, uint32_t element) const {
  if (element == mesh::kNone) return {};
  const Vec3 a = elements_[element].corner(0);
  const Vec3 b = elements_[element].corner(1);
  const Vec3 c = elements_[element].corner(2);
  if (!(query.facing == Vec3{}) && dot(query.facing, areaNormal(a, b, c)) < 0) return {};
  const Vec3 point = query.point - origin_;
  const std::array<double, 2> shares = nearestShares(point, a, b, c);
  const Vec3 gap = a + (b - a) * shares[0] + (c - a) * shares[1] - point;
  return {element, dot(gap, gap), shares};
}

NearestTree::Hit NearestTree::search(const Query& query, Hit best) const {
  if (elements_.empty() || best.squared <= query.enough) return best;
  std::array<float, 3> point{};
  storeFloats(point.data(), query.point - origin_);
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
      if (const Hit hit = test(query, element); hit.squared < best.squared) best = hit;
      if (best.squared <= query.enough) return best;
    }
  }
  return best;
}

}  // namespace meshlode::tiles
