// The line moves upwards. Each stretch of it that is inside the polygon is a Region, and the part below that
// has no triangles yet is a Funnel.
#include "core/formats/sweep.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>

#include "core/runtime/task.h"

namespace meshlode::formats {
namespace {

enum class Side : uint8_t { Left, Right };

// A chain of corners along one side, none of them convex, from the last corner of the other side.
struct Funnel {
  std::vector<uint32_t> chain;
  Side side = Side::Left;
};

// The fields change as the line moves, but never the order of the regions.
struct Region {
  // The lower end of the edge on its left.
  mutable uint32_t foot = 0;
  mutable uint32_t rightEdge = 0;
  mutable Funnel funnel{};
  // Where two regions have just merged, the funnel of the right one.
  mutable Funnel merged{};
};

class Sweep {
 public:
  explicit Sweep(std::span<const Point> polygon)
      : points_(polygon), regions_(LeftToRight{this}), regionAt_(polygon.size()) {}

  std::vector<uint32_t> run() && {
    std::vector<uint32_t> order(points_.size());
    std::iota(order.begin(), order.end(), 0U);
    std::sort(order.begin(), order.end(), [this](uint32_t a, uint32_t b) { return isBelow(a, b); });
    triangles_.reserve(3 * points_.size());
    for (size_t i = 0; i < order.size() && sound_; ++i) {
      if (i % 1024 == 0) checkpoint();
      pass(order[i]);
    }
    if (!sound_ || triangles_.size() != 3 * (points_.size() - 2)) return {};
    return std::move(triangles_);
  }

 private:
  struct LeftToRight {
    const Sweep* sweep;

    bool operator()(const Region& a, const Region& b) const {
      return sweep->isBelow(a.foot, b.foot) ? sweep->offsetFrom(a, b.foot) < 0
                                            : sweep->offsetFrom(b, a.foot) > 0;
    }
  };
  using Regions = std::multiset<Region, LeftToRight>;

  [[nodiscard]] uint32_t before(uint32_t corner) const {
    return (corner == 0 ? static_cast<uint32_t>(points_.size()) : corner) - 1;
  }
  [[nodiscard]] uint32_t after(uint32_t corner) const {
    return corner + 1 == points_.size() ? 0 : corner + 1;
  }

  [[nodiscard]] bool isBelow(uint32_t a, uint32_t b) const {
    return std::tie(points_[a].y, points_[a].x, a) < std::tie(points_[b].y, points_[b].x, b);
  }

  // Positive if the corner is to the left of the region.
  [[nodiscard]] double offsetFrom(const Region& region, uint32_t corner) const {
    return turn(points_[region.foot], points_[before(region.foot)], points_[corner]);
  }

  // The outline runs up the right side of a region, and down its left.
  void pass(uint32_t corner) {
    const uint32_t previous = before(corner);
    const bool endsRightEdge = isBelow(previous, corner);
    const bool endsLeftEdge = isBelow(after(corner), corner);
    if (endsRightEdge && endsLeftEdge) {
      join(regionAt_[previous], regionAt_[corner], corner);
    } else if (endsRightEdge) {
      extend(*regionAt_[previous], corner, Side::Right);
      setRightEdge(regionAt_[previous], corner);
    } else if (endsLeftEdge) {
      extend(*regionAt_[corner], corner, Side::Left);
      regionAt_[previous] = regionAt_[corner];
      regionAt_[previous]->foot = corner;
    } else {
      start(corner);
    }
  }

  void setRightEdge(Regions::iterator region, uint32_t edge) {
    region->rightEdge = edge;
    regionAt_[edge] = region;
  }

  // A convex corner opens a region; a reflex one splits the region that it is in.
  void start(uint32_t corner) {
    const auto right = regions_.insert({.foot = corner});
    regionAt_[before(corner)] = right;
    if (turn(points_[before(corner)], points_[corner], points_[after(corner)]) > 0) {
      right->funnel.chain = {corner};
      return setRightEdge(right, corner);
    }
    sound_ = right != regions_.begin();
    if (!sound_) return;
    const auto left = std::prev(right);
    setRightEdge(right, left->rightEdge);
    setRightEdge(left, corner);
    right->funnel = std::exchange(left->merged, {});
    if (right->funnel.chain.empty()) {
      right->funnel.chain = {left->funnel.chain.back()};
      if (left->funnel.side == Side::Left) std::swap(left->funnel, right->funnel);
    }
    add(left->funnel, corner, Side::Right);
    add(right->funnel, corner, Side::Left);
  }

  // Closes a region, or merges two.
  void join(Regions::iterator left, Regions::iterator right, uint32_t corner) {
    if (left == right) {
      fanOut(left->funnel, corner);
      fanOut(left->merged, corner);
    } else {
      extend(*left, corner, Side::Right);
      extend(*right, corner, Side::Left);
      left->merged = std::move(right->funnel);
      setRightEdge(left, right->rightEdge);
    }
    regions_.erase(right);
  }

  void extend(const Region& region, uint32_t corner, Side side) {
    if (!region.merged.chain.empty()) {
      if (side == Side::Left) std::swap(region.funnel, region.merged);
      fanOut(std::exchange(region.merged, {}), corner);
    }
    add(region.funnel, corner, side);
  }

  void add(Funnel& funnel, uint32_t corner, Side side) {
    std::vector<uint32_t>& chain = funnel.chain;
    if (side != funnel.side) {
      fanOut(funnel, corner);
      chain.erase(chain.begin(), chain.end() - 1);
      funnel.side = side;
    }
    while (chain.size() > 1 && tryToCut(funnel, chain.size() - 2, corner)) chain.pop_back();
    chain.push_back(corner);
  }

  void fanOut(const Funnel& funnel, uint32_t corner) {
    for (size_t link = 0; link + 1 < funnel.chain.size(); ++link) sound_ &= tryToCut(funnel, link, corner);
  }

  // Adds the triangle between a link of the chain and the corner, if it faces the right way.
  bool tryToCut(const Funnel& funnel, size_t link, uint32_t corner) {
    const uint32_t a = funnel.chain[funnel.side == Side::Right ? link : link + 1];
    const uint32_t b = funnel.chain[funnel.side == Side::Right ? link + 1 : link];
    if (turn(points_[a], points_[b], points_[corner]) <= 0) return false;
    triangles_.insert(triangles_.end(), {a, b, corner});
    return true;
  }

  std::span<const Point> points_;
  Regions regions_;
  // For each edge that the line crosses. An edge has the number of the corner that it starts from.
  std::vector<Regions::iterator> regionAt_;
  std::vector<uint32_t> triangles_;
  bool sound_ = true;
};

}  // namespace

std::vector<uint32_t> triangulateBySweep(std::span<const Point> polygon) { return Sweep(polygon).run(); }

}  // namespace meshlode::formats
