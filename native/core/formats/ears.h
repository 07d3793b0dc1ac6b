// Splits polygons into triangles by ear clipping (Meisters, "Polygons have ears", 1975).
//
// Only the two neighbours of a clipped ear are tested again, and a test looks only at nearby reflex corners,
// which a k-d tree finds. The search is also rationed, so that n corners never take more than O(n log n)
// steps.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/formats/planar.h"

namespace meshlode::formats {

// Keeps its memory from one polygon to the next.
class EarClipper {
 public:
  // Returns n - 2 triangles, as corner numbers, for a polygon that runs anticlockwise. It may touch itself,
  // as where a hole is bridged to the outline.
  std::span<const uint32_t> triangulate(std::span<const Point> polygon);

  // Whether some polygon had no ear left, as when it crosses itself, so that triangles may overlap.
  [[nodiscard]] bool guessed() const { return guessed_; }

 private:
  using Triangle = std::array<Point, 3>;

  struct Corner {
    Point point;
    uint32_t previous;
    uint32_t next;
    // Its place in `blockers_`, for as long as it can keep a triangle from being an ear.
    uint32_t slot;
    // Its latest place in `queue_`; earlier ones are void.
    uint32_t ticket;
  };

  struct Cell {
    Point low;
    Point high;
    uint32_t live;
  };

  // A cell of the tree, and the range of `blockers_` below it.
  struct Branch {
    size_t cell;
    uint32_t begin;
    uint32_t end;

    [[nodiscard]] bool isLeaf() const { return end - begin <= 8; }
    [[nodiscard]] Branch left() const { return {2 * cell + 1, begin, (begin + end) / 2}; }
    [[nodiscard]] Branch right() const { return {2 * cell + 2, (begin + end) / 2, end}; }
  };

  [[nodiscard]] Triangle triangleAt(uint32_t corner) const;
  [[nodiscard]] Branch root() const { return {0, 0, static_cast<uint32_t>(blockers_.size())}; }
  void plant(Branch branch);
  void unblock(uint32_t corner);
  bool isBlocked(const Triangle& triangle, Branch branch);
  bool isEar(uint32_t corner);
  void enqueue(uint32_t corner);
  void clip(uint32_t corner);
  void clipEars();

  std::vector<Corner> corners_;
  std::vector<uint32_t> blockers_;
  std::vector<Cell> cells_;
  std::vector<uint32_t> queue_;
  std::vector<uint32_t> triangles_;
  // Any corner that is still there, and how many are.
  uint32_t survivor_ = 0;
  size_t left_ = 0;
  int64_t stepsLeft_ = 0;
  bool guessed_ = false;
};

}  // namespace meshlode::formats
