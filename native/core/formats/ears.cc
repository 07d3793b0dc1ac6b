#include "core/formats/ears.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/runtime/task.h"

namespace meshlode::formats {
namespace {

constexpr uint32_t kNone = std::numeric_limits<uint32_t>::max();

}  // namespace

EarClipper::Triangle EarClipper::triangleAt(uint32_t corner) const {
  const Corner& tip = corners_[corner];
  return {corners_[tip.previous].point, tip.point, corners_[tip.next].point};
}

void EarClipper::plant(Branch branch) {
  constexpr double kFar = std::numeric_limits<double>::infinity();
  Cell cell{{kFar, kFar}, {-kFar, -kFar}, branch.end - branch.begin};
  for (uint32_t slot = branch.begin; slot < branch.end; ++slot) {
    Corner& corner = corners_[blockers_[slot]];
    corner.slot = slot;
    cell.low = {std::min(cell.low.x, corner.point.x), std::min(cell.low.y, corner.point.y)};
    cell.high = {std::max(cell.high.x, corner.point.x), std::max(cell.high.y, corner.point.y)};
  }
  if (cells_.size() <= branch.cell) cells_.resize(branch.cell + 1);
  cells_[branch.cell] = cell;
  if (branch.isLeaf()) return;
  const auto axis = cell.high.x - cell.low.x > cell.high.y - cell.low.y ? &Point::x : &Point::y;
  const auto first = blockers_.begin();
  std::nth_element(first + branch.begin, first + branch.left().end, first + branch.end,
                   [&](uint32_t a, uint32_t b) { return corners_[a].point.*axis < corners_[b].point.*axis; });
  plant(branch.left());
  plant(branch.right());
}

void EarClipper::unblock(uint32_t corner) {
  const uint32_t slot = std::exchange(corners_[corner].slot, kNone);
  if (slot == kNone) return;
  for (Branch branch = root();; branch = slot < branch.left().end ? branch.left() : branch.right()) {
    --cells_[branch.cell].live;
    if (branch.isLeaf()) return;
  }
}

bool EarClipper::isBlocked(const Triangle& triangle, Branch branch) {
  --stepsLeft_;
  const auto& [low, high, live] = cells_[branch.cell];
  const auto& [a, b, c] = triangle;
  if (live == 0 || low.x > std::max({a.x, b.x, c.x}) || high.x < std::min({a.x, b.x, c.x}) ||
      low.y > std::max({a.y, b.y, c.y}) || high.y < std::min({a.y, b.y, c.y})) {
    return false;
  }
  for (size_t edge = 0; edge < 3; ++edge) {
    const Point from = triangle[edge];
    const Point to = triangle[(edge + 1) % 3];
    const Point innermost{to.y > from.y ? low.x : high.x, to.x > from.x ? high.y : low.y};
    if (turn(from, to, innermost) < 0) return false;
  }
  if (!branch.isLeaf()) return isBlocked(triangle, branch.left()) || isBlocked(triangle, branch.right());
  for (uint32_t slot = branch.begin; slot < branch.end; ++slot) {
    const Point point = corners_[blockers_[slot]].point;
    // A bridge to a hole passes through its ends twice.
    if (corners_[blockers_[slot]].slot == kNone || point == a || point == b || point == c) continue;
    if (turn(a, b, point) >= 0 && turn(b, c, point) >= 0 && turn(c, a, point) >= 0) return true;
  }
  return false;
}

bool EarClipper::isEar(uint32_t corner) {
  --stepsLeft_;
  const Triangle triangle = triangleAt(corner);
  const auto& [a, b, c] = triangle;
  const double area = turn(a, b, c);
  // A spike or a repeated point can go at once. A corner on a straight edge waits, to get a real triangle.
  if (area == 0) return (b.x - a.x) * (c.x - b.x) + (b.y - a.y) * (c.y - b.y) <= 0;
  return area > 0 && !isBlocked(triangle, root());
}

void EarClipper::enqueue(uint32_t corner) {
  corners_[corner].ticket = static_cast<uint32_t>(queue_.size());
  queue_.push_back(corner);
}

void EarClipper::clip(uint32_t corner) {
  const uint32_t previous = corners_[corner].previous;
  const uint32_t next = corners_[corner].next;
  triangles_.insert(triangles_.end(), {previous, corner, next});
  corners_[previous].next = next;
  corners_[next].previous = previous;
  corners_[corner].ticket = kNone;
  unblock(corner);
  survivor_ = next;
  --left_;
}

// Neighbours go to the back of the queue, which keeps triangles small and so their tests quick.
void EarClipper::clipEars() {
  for (size_t ticket = 0; ticket < queue_.size() && left_ > 3 && stepsLeft_ > 0; ++ticket) {
    if (ticket % 1024 == 1023) checkpoint();
    const uint32_t corner = queue_[ticket];
    if (corners_[corner].ticket != ticket || !isEar(corner)) continue;
    clip(corner);
    for (const uint32_t neighbour : {corners_[corner].previous, corners_[corner].next}) {
      const auto [a, b, c] = triangleAt(neighbour);
      if (turn(a, b, c) > 0) unblock(neighbour);
      enqueue(neighbour);
    }
  }
}

std::span<const uint32_t> EarClipper::triangulate(std::span<const Point> polygon) {
  constexpr double kMostStepsPerCorner = 512;
  const auto count = static_cast<uint32_t>(polygon.size());
  corners_.clear();
  for (uint32_t i = 0; i < count; ++i) {
    corners_.push_back({polygon[i], (i + count - 1) % count, (i + 1) % count, kNone, kNone});
  }
  left_ = count;
  survivor_ = 0;
  const auto size = static_cast<double>(left_);
  stepsLeft_ = static_cast<int64_t>(size * std::min(64 + 4 * std::sqrt(size), kMostStepsPerCorner));
  triangles_.clear();

  // One round does for a simple polygon. Where one touches itself, a clip can change corners far away.
  while (left_ > 3 && stepsLeft_ > 0) {
    const size_t before = left_;
    queue_.clear();
    blockers_.clear();
    for (uint32_t corner = survivor_; queue_.size() < left_; corner = corners_[corner].next) {
      const auto [a, b, c] = triangleAt(corner);
      corners_[corner].slot = kNone;
      if (turn(a, b, c) <= 0) blockers_.push_back(corner);
      enqueue(corner);
    }
    plant(root());
    stepsLeft_ -= static_cast<int64_t>(4 * left_);
    clipEars();
    if (left_ != before) continue;
    guessed_ = true;
    const auto convex = std::find_if(queue_.begin(), queue_.end(),
                                     [this](uint32_t corner) { return corners_[corner].slot == kNone; });
    clip(convex == queue_.end() ? survivor_ : *convex);
  }
  guessed_ = guessed_ || left_ > 3;
  while (left_ > 2) clip(survivor_);
  return triangles_;
}

}  // namespace meshlode::formats
