// Exact copies are merged by hashing. What is left is split into classes by the attributes that must be
// equal, and each class is searched with a k-d tree (Bentley, 1975) over the attributes that have a
// tolerance. Unlike a grid, the tree has no cell borders, and takes any range of coordinates and any number
// of dimensions.
#include "core/mesh/weld.h"

#include <algorithm>
#include <bit>
#include <numeric>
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

// Balanced, so its depth is the logarithm of its size. Node n has the children 2n and 2n + 1.
class Tree {
 public:
  Tree(const Points& points, std::span<const uint32_t> members, uint32_t* links)
      : points_(points),
        links_(links),
        items_(members.size()),
        splits_(std::bit_ceil(divideRoundingUp(members.size(), kLeafSize))) {
    for (size_t i = 0; i < members.size(); ++i) items_[i].point = members[i];
    build(1, items_.span());
  }

  // Links to `kept` every later point near it that has no link yet.
  void claimAround(uint32_t kept) {
    credit_ += kCreditPerPoint;
    search(1, items_.span(), kept);
  }

 private:
  static constexpr size_t kLeafSize = 8;
  static constexpr size_t kSamples = 16;
  // In points looked at. Every point that is settled earns more, which keeps the total linear.
  static constexpr int64_t kFirstCredit = int64_t{1} << 22;
  static constexpr int64_t kCreditPerPoint = 512;

  struct Item {
    float key;
    uint32_t point;
  };

  struct Split {
    uint32_t axis;
    float lowerEnd;
    float upperStart;
  };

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

  void build(size_t node, std::span<Item> items) {
    if (items.size() <= kLeafSize) return;
    const uint32_t axis = widestAxis(items);
    for (Item& item : items) item.key = points_[item.point][axis];
    const auto byKey = [](Item a, Item b) { return a.key < b.key; };
    const std::span<Item> lower = items.first(items.size() / 2);
    const std::span<Item> upper = items.subspan(lower.size());
    std::nth_element(items.data(), upper.data(), items.data() + items.size(), byKey);
    splits_[node] = {axis, std::max_element(lower.begin(), lower.end(), byKey)->key, upper[0].key};

    const auto buildHalf = [&](size_t half) { build(2 * node + half, half == 0 ? lower : upper); };
    if (items.size() > kGrain) return parallelFor(2, buildHalf);
    buildHalf(0);
    buildHalf(1);
  }

  void search(size_t node, std::span<const Item> items, uint32_t kept) {
    if (credit_ <= 0) return;
    if (items.size() <= kLeafSize) return claim(items, kept);
    --credit_;
    const Split split = splits_[node];
    const double value = points_[kept][split.axis];
    const double gaps[] = {value - split.lowerEnd, split.upperStart - value};
    const std::span<const Item> halves[] = {items.first(items.size() / 2), items.subspan(items.size() / 2)};
    // The nearer half first, in case the credit runs out.
    const size_t nearer = gaps[0] <= gaps[1] ? 0 : 1;
    for (const size_t half : {nearer, 1 - nearer}) {
      if (gaps[half] <= points_.reach(split.axis)) search(2 * node + half, halves[half], kept);
    }
  }

  void claim(std::span<const Item> items, uint32_t kept) {
    credit_ -= static_cast<int64_t>(items.size());
    for (const Item item : items) {
      const uint32_t point = item.point;
      if (point <= kept || links_[point] != point || !points_.within(points_[kept], points_[point])) continue;
      links_[point] = kept;
      credit_ += kCreditPerPoint;
    }
  }

  const Points& points_;
  uint32_t* links_;
  Array<Item> items_;
  Array<Split> splits_;
  int64_t credit_ = kFirstCredit;
};

void linkNearPoints(const Points& points, std::span<uint32_t> members, uint32_t* links) {
  const auto unplaced = [&points](uint32_t point) { return !points.isFinite(point); };
  members = {members.begin(), std::remove_if(members.begin(), members.end(), unplaced)};
  if (members.size() < 2) return;
  Tree tree(points, members, links);
  for (const uint32_t point : members) {
    if (links[point] != point) continue;
    checkpoint();
    tree.claimAround(point);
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
  parallelRanges(classes.size(), 1 + classes.size() / 64, [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) linkNearPoints(points, classes[i], links.data());
  });

  Groups merged = groupLinkedRows(std::move(links));
  remapIndices(exact.groupOf.span(), merged.groupOf.span());
  remapIndices(merged.firstRows.span(), distinct);
  return {std::move(exact.groupOf), std::move(merged.firstRows)};
}

}  // namespace meshlode::mesh
