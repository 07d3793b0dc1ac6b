// Walks from each triangle to a neighbour, keeping what it has drawn on one hand, as Edgebreaker does
// (Rossignac, 1999). Each new vertex is then a neighbour of the one before, so its deltas are small. Each old
// one follows the last old one in number, so the triangle takes one byte, of four common values.
#include <array>
#include <optional>

#include "core/mesh/groups.h"
#include "core/mesh/topology.h"
#include "core/order/cell.h"
#include "core/order/order.h"

namespace meshlode::order {
namespace {

using mesh::kNone;

// In triangles.
constexpr size_t kShortestRow = 16;
// A vertex is in the decoder's queue until about this many new ones have followed it.
constexpr uint32_t kQueuedVertices = 12;
// With more jumps than one for so many triangles, an island counts as narrow.
constexpr size_t kTrianglesPerJump = 6;

// What the walk does where a border is in its way.
enum class AtBorder : uint8_t { Follow, TurnBack };

// How the walk sets out on each island. On a grid this decides which way the rows run, and so whether deltas
// are taken along the short edges or the long ones.
struct Outset {
  // Islands begin at their last triangle, and not at their first.
  bool isBackwards = false;
  // The corner of that triangle which comes first.
  unsigned corner = 0;
  bool isLeftHanded = true;
  // It begins with a straight row, and not with a spiral.
  bool goesStraight = false;
};

// Each gains most over those before it, on the Khronos sample models and on three.js's shapes.
constexpr std::array<Outset, kVariantCount> kOutsets{{
    {},
    {.isBackwards = true, .isLeftHanded = false},
    {.isBackwards = true, .corner = 1, .isLeftHanded = false, .goesStraight = true},
    {.isLeftHanded = false},
    {.corner = 2, .goesStraight = true},
    {.isBackwards = true, .corner = 1},
}};

// A corner is 4 * triangle + 0, 1 or 2. It also stands for the edge that faces it.
using Corner = uint32_t;

Corner after(Corner corner) { return (corner & 3) == 2 ? corner - 2 : corner + 1; }
Corner before(Corner corner) { return (corner & 3) == 0 ? corner + 2 : corner - 1; }

class Surface {
 public:
  Surface(std::span<const uint32_t> corners, size_t vertexCount)
      : corners_(corners),
        border_(static_cast<Corner>(corners.size() / 3 * 4)),
        across_(size_t{border_} + 4, border_) {
    joinEdges(vertexCount);
  }

  // A corner of a triangle that is not there, across each edge that has no neighbour.
  [[nodiscard]] Corner border() const { return border_; }
  [[nodiscard]] Corner across(Corner corner) const { return across_[corner]; }
  [[nodiscard]] uint32_t vertexAt(Corner corner) const { return corners_[corner - corner / 4]; }

  [[nodiscard]] bool isDegenerate(Corner first) const {
    const uint32_t* const vertices = &corners_[first - first / 4];
    return vertices[0] == vertices[1] || vertices[1] == vertices[2] || vertices[2] == vertices[0];
  }

 private:
  // Each edge waits at its higher vertex for one that runs the other way, which takes the longest waiting.
  void joinEdges(size_t vertexCount) {
    // Keeps the time linear around a vertex of very many triangles, some of which then stay apart.
    constexpr int kLongestSearch = 64;
    struct Waiting {
      // The lower vertex, and a bit for the edge's direction.
      uint32_t key;
      Corner next;
    };
    const Array<Corner> firstAt(vertexCount, kNone);
    const Array<Waiting> waiting(border_);
    const auto join = [&](Corner corner, uint32_t from, uint32_t to) {
      const uint32_t key = std::min(from, to) << 1 | (from < to ? 1 : 0);
      Corner& first = firstAt[std::max(from, to)];
      Corner* link = &first;
      Corner* match = nullptr;
      for (int step = 0; *link != kNone && step < kLongestSearch; ++step, link = &waiting[*link].next) {
        if (waiting[*link].key == (key ^ 1) && *link / 4 != corner / 4) match = link;
      }
      if (match != nullptr) {
        across_[corner] = *match;
        across_[*match] = corner;
        *match = waiting[*match].next;
        return;
      }
      waiting[corner] = {key, std::exchange(first, corner)};
    };
    for (Corner first = 0; first < border_; first += 4) {
      join(first, vertexAt(first + 1), vertexAt(first + 2));
      join(first + 1, vertexAt(first + 2), vertexAt(first));
      join(first + 2, vertexAt(first), vertexAt(first + 1));
    }
  }

  std::span<const uint32_t> corners_;
  Corner border_;
  Array<Corner> across_;
};

// Seams of normals or UVs cut a surface into islands. Going on with one that touches the last keeps deltas
// small.
class Seams {
 public:
  Seams(const Surface& surface, const mesh::Attribute& positions)
      : places_(mesh::groupEqualRows({&positions, 1}, positions.count)),
        firstAt_(places_.firstRows.size(), kNone),
        next_(surface.border()) {
    for (Corner corner = surface.border(); corner-- > 0;) {
      if ((corner & 3) == 3 || surface.across(before(corner)) != surface.border()) continue;
      next_[corner] = std::exchange(firstAt_[places_.groupOf[surface.vertexAt(corner)]], corner);
    }
  }

  // Gives each corner at the vertex's position where a border begins, once, and then kNone.
  Corner takeCornerAt(uint32_t vertex) {
    Corner& first = firstAt_[places_.groupOf[vertex]];
    return first == kNone ? kNone : std::exchange(first, next_[first]);
  }

 private:
  mesh::Groups places_;
  Array<Corner> firstAt_;
  Array<Corner> next_;
};

class SpiralWalk {
 public:
  SpiralWalk(std::span<const uint32_t> corners, size_t vertexCount, const mesh::Attribute* positions,
             Outset outset)
      : surface_(corners, vertexCount),
        positions_(positions),
        outset_(outset),
        isDrawn_(Array<bool>::zeroed(corners.size() / 3 + 1)),
        forks_(corners.size() / 3 * 2 + 1),
        numbers_(Array<uint32_t>::zeroed(vertexCount)),
        trail_(vertexCount),
        tips_(corners.size() / 3) {
    isDrawn_[surface_.border() / 4] = true;
  }

  Array<uint32_t> run() && {
    size_t first = 0;
    while (first < tips_.size() && surface_.isDegenerate(nthStart(first))) ++first;
    if (first < tips_.size()) drawIsland(nthStart(first));
    for (size_t untried = 0; drawn_ < tips_.size();) {
      Corner start = touchingIsland();
      for (; start == kNone; ++untried) {
        if (isOpen(nthStart(untried))) start = nthStart(untried);
      }
      drawIsland(start);
    }
    Array<uint32_t> corners(3 * tips_.size());
    uint32_t* vertex = corners.data();
    for (const Corner tip : tips_) {
      for (const Corner corner : {after(tip), before(tip), tip}) *vertex++ = surface_.vertexAt(corner);
    }
    return corners;
  }

 private:
  [[nodiscard]] Corner nthStart(size_t place) const {
    return static_cast<Corner>(4 * (outset_.isBackwards ? tips_.size() - 1 - place : place));
  }

  [[nodiscard]] bool isOpen(Corner corner) const { return !isDrawn_[corner / 4]; }

  [[nodiscard]] bool isDeadEnd(Corner tip) const {
    return !isOpen(surface_.across(after(tip))) && !isOpen(surface_.across(before(tip)));
  }

  // An old vertex is a jump, which costs a byte or two, unless it is queued or next to the last old one.
  void see(uint32_t vertex) {
    uint32_t& number = numbers_[vertex];
    if (number == 0) {
      number = ++seen_;
      trail_[trailSize_++] = vertex;
    } else if (seen_ - number > kQueuedVertices) {
      jumps_ += number + 1 - std::exchange(lastOld_, number) > 2 ? 1 : 0;
    }
  }

  void draw(Corner tip) {
    isDrawn_[tip / 4] = true;
    tips_[drawn_++] = tip;
    see(surface_.vertexAt(tip));
  }

  // A strip along a border numbers its two sides by turns, so the next strip jumps at each vertex. A wide
  // island makes up for that with long rows. A narrow one, such as a lace or a pipe, is better crossed to and
  // fro.
  void drawIsland(Corner start) {
    const size_t firstTriangle = drawn_;
    const size_t firstVertex = trailSize_;
    for (unsigned turn = 0; turn < outset_.corner; ++turn) start = after(start);
    jumps_ = 0;
    walkIsland(start, AtBorder::Follow);
    if (jumps_ * kTrianglesPerJump <= drawn_ - firstTriangle) return;
    while (drawn_ > firstTriangle) isDrawn_[tips_[--drawn_] / 4] = false;
    for (; trailSize_ > firstVertex; --seen_) numbers_[trail_[--trailSize_]] = 0;
    walkIsland(start, AtBorder::TurnBack);
  }

  // Triangles are entered across the edge that faces their tip.
  void walkIsland(Corner start, AtBorder atBorder) {
    see(surface_.vertexAt(start));
    see(surface_.vertexAt(after(start)));
    Corner tip = before(start);
    size_t forkCount = 0;
    forks_[forkCount++] = surface_.across(tip);
    bool isLeftHanded = outset_.isLeftHanded;
    bool isInFirstRow = outset_.goesStraight;
    // A walk that turns left and right by turns goes straight.
    bool turnedNear = false;
    size_t straight = 0;
    bool beginsRow = false;
    for (;;) {
      draw(tip);
      Corner near = surface_.across(isLeftHanded ? before(tip) : after(tip));
      Corner far = surface_.across(isLeftHanded ? after(tip) : before(tip));
      // A row may begin one triangle away from the border, which would be in the way of the next turn.
      if (std::exchange(beginsRow, false) && isOpen(near) && isOpen(far)) {
        draw(far);
        forks_[forkCount++] = surface_.across(after(far));
        forks_[forkCount++] = surface_.across(before(far));
      }
      // A grid is best drawn in rows, so where a long one ends at the border, the next comes back beside it.
      if (isInFirstRow) {
        isLeftHanded = !isLeftHanded;
        isInFirstRow = isOpen(near);
        beginsRow = !isInFirstRow;
      } else if (straight >= kShortestRow && (turnedNear ? far : near) == surface_.border()) {
        isLeftHanded = !isLeftHanded;
        beginsRow = true;
        straight = 0;
      } else if (atBorder == AtBorder::TurnBack && near == surface_.border()) {
        isLeftHanded = !isLeftHanded;
      }
      straight = isOpen(near) != turnedNear ? straight + 1 : 0;
      turnedNear = isOpen(near);
      // A single triangle is cheap only now, while its edge is still in the decoder's queue.
      if (!isOpen(near) || (isOpen(far) && isDeadEnd(far))) std::swap(near, far);
      if (isOpen(far)) forks_[forkCount++] = far;
      for (tip = near; !isOpen(tip); tip = forks_[--forkCount]) {
        if (forkCount == 0) return;
      }
    }
  }

  Corner touchingIsland() {
    if (positions_ == nullptr) return kNone;
    if (!seams_) seams_.emplace(surface_, *positions_);
    while (trailSize_ > 0) {
      const Corner corner = seams_->takeCornerAt(trail_[trailSize_ - 1]);
      if (corner == kNone)
        --trailSize_;
      else if (isOpen(corner))
        return corner;
    }
    return kNone;
  }

  Surface surface_;
  const mesh::Attribute* positions_;
  Outset outset_;
  std::optional<Seams> seams_;
  Array<bool> isDrawn_;
  // The ways not taken.
  Array<Corner> forks_;
  // Of each vertex, from 1, in the order in which they were seen; or 0.
  Array<uint32_t> numbers_;
  uint32_t seen_ = 0;
  uint32_t lastOld_ = 0;
  size_t jumps_ = 0;
  // The vertices drawn so far at which another island may still begin.
  Array<uint32_t> trail_;
  size_t trailSize_ = 0;
  Array<Corner> tips_;
  size_t drawn_ = 0;
};

}  // namespace

Array<uint32_t> inSpirals(std::span<const uint32_t> corners, size_t vertexCount,
                          const mesh::Attribute* positions, size_t variant) {
  return SpiralWalk(corners, vertexCount, positions, kOutsets.at(variant)).run();
}

}  // namespace meshlode::order
