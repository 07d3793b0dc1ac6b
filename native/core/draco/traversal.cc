// Nothing here is checked, because the invariants of CornerTable leave no way out of bounds:
//  - A vertex gets an entry only while it has none, so there are never more entries than vertices.
//  - Each vertex has a corner, and entering a face gives entries to all its vertices. So the search for a
//    face at which to start ends before the faces do.
//  - The walk turns right without a test only at a new inner vertex. Its fan is closed, so that face exists;
//    and none of its faces was entered, so that face is new.
#include "core/draco/traversal.h"

#include <algorithm>
#include <array>
#include <vector>

#include "core/draco/reader.h"

namespace meshlode::draco {
namespace {

// In place of the entry of a vertex that has not been reached.
constexpr uint32_t kUnreachedInner = kNone - 1;
constexpr uint32_t kUnreachedBoundary = kNone;

// What both orders do at a face and at a vertex. Passed by value, so that it lives in registers.
struct Walker {
  [[nodiscard]] bool isNew(Corner corner) const { return corner != kNone && !faceDone[faceOf(corner)]; }
  [[nodiscard]] uint32_t& entryAt(Corner corner) const { return entryOfVertex[table.vertex(corner)]; }

  [[gnu::always_inline]] void addEntry(Corner corner) {
    checkpointAt(count);
    if (corners != nullptr) corners[count] = corner;
    if (parallelograms != nullptr) parallelograms[count] = parallelogramAt(corner);
    entryAt(corner) = count++;
  }

  void reach(Corner corner) {
    if (entryAt(corner) >= kUnreachedInner) addEntry(corner);
  }

  [[nodiscard]] Parallelogram parallelogramAt(Corner corner) const {
    const Corner across = table.opposite(corner);
    return {entryAt(next(corner)), entryAt(previous(corner)), across == kNone ? kNone : entryAt(across)};
  }

  Corners table;
  bool* faceDone;
  uint32_t* entryOfVertex;
  Corner* corners;
  Parallelogram* parallelograms;
  uint32_t count = 0;
};

// Spirals outwards, as Edgebreaker does: right where it can, with left turns saved for later.
Walker walkDepthFirst(Walker walker, Corner corner, std::vector<Corner>& saved) {
  for (;;) {
    walker.faceDone[faceOf(corner)] = true;
    const Corner right = walker.table.opposite(next(corner));
    if (const uint32_t state = walker.entryAt(corner); state >= kUnreachedInner) {
      walker.addEntry(corner);
      if (state == kUnreachedInner) {
        corner = right;
        continue;
      }
    }
    const Corner left = walker.table.opposite(previous(corner));
    if (walker.isNew(right)) {
      if (walker.isNew(left)) saved.push_back(Corner{left});
      corner = right;
      continue;
    }
    for (corner = left; !walker.isNew(corner); saved.pop_back()) {
      if (saved.empty()) return walker;
      corner = saved.back();
    }
  }
}

// Puts off each vertex until it can be predicted from more than one side.
// Cohen-Or, Cohen and Irony, "Multi-way geometry encoding", 2002.
class DegreeOrder {
 public:
  explicit DegreeOrder(uint32_t vertexCount) : approached_(Array<bool>::zeroed(vertexCount)) {}

  Walker walk(Walker walker, Corner corner) {
    for (topPriority_ = 0; corner != kNone;) {
      walker.faceDone[faceOf(corner)] = true;
      walker.reach(corner);
      const Corner right = walker.table.opposite(next(corner));
      const Corner left = walker.table.opposite(previous(corner));
      const bool rightIsNew = walker.isNew(right);
      if (walker.isNew(left) && enterOrSave(walker, left, !rightIsNew)) {
        corner = left;
      } else if (rightIsNew && enterOrSave(walker, right, true)) {
        corner = right;
      } else {
        corner = takeSaved(walker);
      }
    }
    return walker;
  }

 private:
  // A face is most urgent if its tip has an entry, and least if no face has led to that vertex before.
  bool enterOrSave(const Walker& walker, Corner corner, bool mayEnter) {
    size_t priority = 0;
    if (walker.entryAt(corner) >= kUnreachedInner) {
      priority = std::exchange(approached_[walker.table.vertex(corner)], true) ? 1 : 2;
    }
    if (mayEnter && priority <= topPriority_) return true;
    saved_[priority].push_back(corner);
    topPriority_ = std::min(topPriority_, priority);
    return false;
  }

  Corner takeSaved(const Walker& walker) {
    for (; topPriority_ < saved_.size(); ++topPriority_) {
      for (auto& saved = saved_[topPriority_]; !saved.empty();) {
        const Corner corner = saved.back();
        saved.pop_back();
        if (walker.isNew(corner)) return corner;
      }
    }
    return kNone;
  }

  // By vertex: whether a face has led to it.
  Array<bool> approached_;
  // By priority, the most urgent first.
  std::array<std::vector<Corner>, 3> saved_;
  // The lists before this one are empty.
  size_t topPriority_ = 0;
};

}  // namespace

Traversal traverse(const CornerTable& table, TraversalMethod method, TraversalNeeds needs) {
  const uint32_t count = table.vertexCount();
  Traversal traversal{Array<uint32_t>(count), Array<Corner>(needs.corners ? count : 0),
                      Array<Parallelogram>(needs.parallelograms ? count : 0)};
  std::transform(table.onBoundary.begin(), table.onBoundary.end(), traversal.entryOfVertex.begin(),
                 [](bool onBoundary) { return kUnreachedInner + static_cast<uint32_t>(onBoundary); });
  static_assert(kUnreachedInner + 1 == kUnreachedBoundary);

  const auto faceDone = Array<bool>::zeroed(table.faceCount());
  Walker walker{table.corners(), faceDone.data(), traversal.entryOfVertex.data(), traversal.corners.data(),
                traversal.parallelograms.data()};
  const bool depthFirst = method == TraversalMethod::DepthFirst;
  std::vector<Corner> saved;
  DegreeOrder degreeOrder(depthFirst ? 0 : count);
  for (uint32_t face = 0; walker.count < count; ++face) {
    if (faceDone[face]) continue;
    const Corner corner = firstCornerOf(face);
    walker.reach(corner + 1);
    walker.reach(corner + 2);
    walker = depthFirst ? walkDepthFirst(walker, corner, saved) : degreeOrder.walk(walker, corner);
  }
  return traversal;
}

}  // namespace meshlode::draco
