// Exact copies are merged by hashing. What is left is split into classes by the attributes that must be
// equal, and each class is searched with a k-d tree (Bentley, 1975) over the attributes that have a
// tolerance. Unlike a grid, the tree has no cell borders, and takes any range of coordinates and any number
// of dimensions.
#include "core/mesh/weld.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>
#include <vector>

#include "core/mesh/topology.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

// The attributes that have a tolerance, side by side: one point for each distinct vertex.
class Points {
 public:
  Points(std::span<const Attribute> attributes, std::span<const double> tolerances,
         std::span<const uint32_t> vertices) {
    for (size_t i = 0; i < attributes.size(); ++i) {
      if (tolerances[i] > 0) reaches_.resize(reaches_.size() + attributes[i].components, tolerances[i]);
    }
    values_ = Array<float>(checkedMultiply(vertices.size(), axes()));
    for (size_t i = 0, begin = 0; i < attributes.size(); ++i) {
      if (!(tolerances[i] > 0)) continue;
      const FloatAttribute floats(attributes[i]);
      for (size_t point = 0; point < vertices.size(); ++point) {
        std::copy_n(floats[vertices[point]], floats.components(), &values_[point * axes() + begin]);
      }
      ends_.push_back(begin += floats.components());
    }
  }

  [[nodiscard]] size_t axes() const { return reaches_.size(); }
  [[nodiscard]] double reach(size_t axis) const { return reaches_[axis]; }
  const float* operator[](size_t point) const { return &values_[point * axes()]; }

  [[nodiscard]] bool isFinite(size_t point) const {
    return std::all_of((*this)[point], (*this)[point] + axes(),
                       [](float value) { return std::isfinite(value); });
  }

  [[nodiscard]] bool within(const float* a, const float* b) const {
    size_t axis = 0;
    for (const size_t end : ends_) {
      const double tolerance = reaches_[axis];
      double squared = 0;
      for (; axis < end; ++axis) squared += (double{a[axis]} - b[axis]) * (double{a[axis]} - b[axis]);
      if (squared > tolerance * tolerance) return false;
    }
    return true;
  }

 private:
  // The tolerance of each axis's attribute.
  std::vector<double> reaches_;
  // The axis at which each attribute ends.
  std::vector<size_t> ends_;
  Array<float> values_;
};

// Asks for memory that will be read soon. GCC drops a call that does nothing else, unless it is inlined
// first.
[[gnu::always_inline]] inline void prefetch([[maybe_unused]] const void* data, [[maybe_unused]] size_t size) {
#ifdef __GNUC__
  constexpr size_t kCacheLine = 64;
  const auto* const bytes = static_cast<const uint8_t*>(data);
  for (size_t at = 0; at < size; at += kCacheLine) __builtin_prefetch(bytes + at);
  __builtin_prefetch(bytes + size - 1);
#endif
}

// Where a point is in its tree.
struct Leaf {
  uint32_t node;
  uint32_t firstItem;
};

// Balanced, so its depth is the logarithm of its size. Node n has the children 2n and 2n + 1.
class Tree {
 public:
  Tree(const Points& points, std::span<const uint32_t> members, uint32_t* links, Leaf* leaves)
      : points_(points),
        links_(links),
        leaves_(leaves),
        items_(members.size()),
        rows_(members.size() * points.axes()),
        splits_(std::bit_ceil(divideRoundingUp(members.size(), kLeafSize))) {
    for (size_t i = 0; i < members.size(); ++i) items_[i].point = members[i];
    build(1, items_.span());
  }

  // Links to `kept` every later point near it that has no link yet.
  void claimAround(uint32_t kept) {
    credit_ += kCreditPerPoint;
    search(1, items_.span(), kept);
  }

  // Points may come in any order, and a search that waited for memory at each step would slow down as the
  // tree grows.
  [[gnu::always_inline]] void prepareFor(uint32_t point) const {
    const auto [leaf, firstItem] = leaves_[point];
    for (size_t node = leaf / 2; node >= kCachedNodes; node /= 2) prefetch(&splits_[node], sizeof(Split));
    const size_t count = std::min(kLeafSize, items_.size() - firstItem);
    prefetch(&items_[firstItem], count * sizeof(Item));
    prefetch(rowOf(items_[firstItem]), count * points_.axes() * sizeof(float));
  }

 private:
  static constexpr size_t kLeafSize = 8;
  static constexpr size_t kSamples = 16;
  static constexpr size_t kCachedNodes = 1024;
  // In points looked at. Every point that is settled earns more, which keeps the total linear.
  static constexpr int64_t kFirstCredit = int64_t{1} << 22;
  static constexpr int64_t kCreditPerPoint = 512;

  struct Item {
    float key;
    // Zero once it has a link, so that it counts as an earlier point.
    uint32_t point;
  };

  struct Split {
    uint32_t axis;
    float lowerEnd;
    float upperStart;
  };

  [[nodiscard]] float* rowOf(const Item& item) const {
    return &rows_[static_cast<size_t>(&item - items_.data()) * points_.axes()];
  }

  // The axis along which a sample of the items spans the most tolerances.
  [[nodiscard]] uint32_t widestAxis(std::span<const Item> items) const {
    const size_t samples = std::min(items.size(), kSamples);
    uint32_t widest = 0;
    double widestSpan = 0;
    for (uint32_t axis = 0; axis < points_.axes(); ++axis) {
      float low = points_[items.back().point][axis];
      float high = low;
      for (size_t i = 0; i < samples; ++i) {
        const float value = points_[items[i * items.size() / samples].point][axis];
        low = std::min(low, value);
        high = std::max(high, value);
      }
      const double span = (double{high} - low) / points_.reach(axis);
      if (span > widestSpan) {
        widest = axis;
        widestSpan = span;
      }
    }
    return widest;
  }

  void fillLeaf(size_t node, std::span<const Item> items) {
    for (const Item& item : items) {
      leaves_[item.point] = {static_cast<uint32_t>(node),
                             static_cast<uint32_t>(items.data() - items_.data())};
      std::copy_n(points_[item.point], points_.axes(), rowOf(item));
    }
  }

  void build(size_t node, std::span<Item> items) {
    if (items.size() <= kLeafSize) return fillLeaf(node, items);
    const uint32_t axis = widestAxis(items);
    for (Item& item : items) item.key = points_[item.point][axis];
    const auto byKey = [](Item a, Item b) { return a.key < b.key; };
    const std::span<Item> lower = halfOf(items, 0);
    const std::span<Item> upper = halfOf(items, 1);
    std::nth_element(items.data(), upper.data(), items.data() + items.size(), byKey);
    splits_[node] = {axis, std::max_element(lower.begin(), lower.end(), byKey)->key, upper[0].key};

    const auto buildHalf = [&](size_t half) { build(2 * node + half, halfOf(items, half)); };
    if (items.size() > kGrain) return parallelFor(2, buildHalf);
    buildHalf(0);
    buildHalf(1);
  }

  void search(size_t node, std::span<Item> items, uint32_t kept) {
    const float* const centre = points_[kept];
    while (credit_ > 0) {
      if (items.size() <= kLeafSize) return claim(items, kept);
      --credit_;
      const Split split = splits_[node];
      const double value = centre[split.axis];
      const double aboveLower = value - split.lowerEnd;
      const double belowUpper = split.upperStart - value;
      const double reach = points_.reach(split.axis);
      if (std::min(aboveLower, belowUpper) > reach) return;
      // The nearer half first, in case the credit runs out.
      size_t half = aboveLower <= belowUpper ? 0 : 1;
      if (std::max(aboveLower, belowUpper) <= reach) {
        search(2 * node + half, halfOf(items, half), kept);
        half = 1 - half;
      }
      node = 2 * node + half;
      items = halfOf(items, half);
    }
  }

  // Without a branch, which no processor could predict.
  static std::span<Item> halfOf(std::span<Item> items, size_t half) {
    return {items.data() + half * (items.size() / 2), (items.size() + half) / 2};
  }

  void claim(std::span<Item> items, uint32_t kept) {
    credit_ -= static_cast<int64_t>(items.size());
    for (Item& item : items) {
      if (item.point <= kept || !points_.within(points_[kept], rowOf(item))) continue;
      links_[std::exchange(item.point, 0)] = kept;
      credit_ += kCreditPerPoint;
    }
  }

  const Points& points_;
  // These two are by point, and shared by the trees of all classes.
  uint32_t* links_;
  Leaf* leaves_;
  Array<Item> items_;
  // The points of `items_`, in their order.
  Array<float> rows_;
  Array<Split> splits_;
  int64_t credit_ = kFirstCredit;
};

void linkNearPoints(const Points& points, std::span<uint32_t> members, uint32_t* links, Leaf* leaves) {
  constexpr size_t kLookAhead = 4;
  const auto unplaced = [&points](uint32_t point) { return !points.isFinite(point); };
  members = {members.begin(), std::remove_if(members.begin(), members.end(), unplaced)};
  if (members.size() < 2) return;
  Tree tree(points, members, links, leaves);
  for (size_t i = 0; i < members.size(); ++i) {
    const uint32_t upcoming = members[std::min(i + kLookAhead, members.size() - 1)];
    if (links[upcoming] == upcoming) tree.prepareFor(upcoming);
    if (links[members[i]] != members[i]) continue;
    checkpoint();
    tree.claimAround(members[i]);
  }
}

// Positions in `vertices`, by their values of the attributes that have no tolerance.
Buckets classesOf(std::span<const Attribute> attributes, std::span<const double> tolerances,
                  std::span<const uint32_t> vertices) {
  std::vector<Buffer> values;
  std::vector<Attribute> columns;
  for (size_t i = 0; i < attributes.size(); ++i) {
    if (tolerances[i] > 0) continue;
    Attribute& column = columns.emplace_back(attributes[i]);
    column.data = values.emplace_back(gather(column, vertices)).data();
    column.count = vertices.size();
  }
  const Groups classes = groupEqualRows(columns, vertices.size());
  return {classes.groupOf.span(), classes.firstRows.size()};
}

}  // namespace

Groups weld(std::span<const Attribute> attributes, std::span<const double> tolerances, size_t count) {
  Groups exact = groupEqualRows(attributes, count);
  if (std::none_of(tolerances.begin(), tolerances.end(), [](double value) { return value > 0; }))
    return exact;

  const std::span<const uint32_t> distinct = exact.firstRows.span();
  const Points points(attributes, tolerances, distinct);
  const Buckets classes = classesOf(attributes, tolerances, distinct);
  Array<uint32_t> links(distinct.size());
  std::iota(links.begin(), links.end(), 0U);
  const Array<Leaf> leaves(distinct.size());
  parallelRanges(classes.size(), 1 + classes.size() / 64, [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) linkNearPoints(points, classes[i], links.data(), leaves.data());
  });

  Groups merged = groupLinkedRows(std::move(links));
  remapIndices(exact.groupOf.span(), merged.groupOf.span());
  remapIndices(merged.firstRows.span(), distinct);
  return {std::move(exact.groupOf), std::move(merged.firstRows)};
}

}  // namespace meshlode::mesh
