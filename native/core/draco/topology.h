// An Edgebreaker mesh as its attributes see it: the surface, its cuts, and the orders of their vertices.
// Attributes with equal seams share a cut, and those with equal orders a traversal.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "core/draco/attribute.h"
#include "core/draco/edgebreaker.h"
#include "core/draco/seams.h"

namespace meshlode::draco {

// Calls body(0) … body(count - 1), on several threads if the geometry is large enough to pay for waking them.
void runTasks(size_t count, uint32_t vertexCount, const std::function<void(size_t)>& body);

// One order of the values, and what attributes stored in it need.
struct Ordering {
  const CornerTable* table = nullptr;
  TraversalMethod method = TraversalMethod::DepthFirst;
  TraversalNeeds needs;
  Traversal traversal;
};

class Topology {
 public:
  Topology(EdgebreakerStream& stream, const Quota& quota);

  [[nodiscard]] const CornerTable& tableOf(const AttributeGroup& group) const;

  // Call `require` for each attribute to be decoded, then `traverse`; the rest is then ready.
  void require(const AttributeGroup& group, Scheme scheme);
  void traverse();

  [[nodiscard]] const Ordering& orderingOf(const AttributeGroup& group) const;
  [[nodiscard]] uint32_t pointCount() const;

  // Drops what only predictions need, so that the outputs can reuse its memory, and returns the indices.
  Array<uint32_t> finish();
  // After `finish`.
  [[nodiscard]] const uint32_t* entryOfPoint(const AttributeGroup& group) const;

 private:
  [[nodiscard]] size_t findOrdering(const AttributeGroup& group) const;

  Surface surface_;
  // By run of seam flags: the first run with the same flags, and the cut of such a first run.
  std::vector<size_t> firstEqualRun_;
  std::vector<std::optional<CornerTable>> cuts_;
  // Absent without seams, when the points are the vertices.
  std::optional<Points> points_;
  std::vector<Ordering> orderings_;
};

}  // namespace meshlode::draco
