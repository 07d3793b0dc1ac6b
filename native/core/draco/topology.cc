#include "core/draco/topology.h"

#include <algorithm>

#include "core/runtime/thread_pool.h"

namespace meshlode::draco {

void runTasks(size_t count, uint32_t vertexCount, const std::function<void(size_t)>& body) {
  constexpr uint32_t kParallelFrom = 8192;
  if (vertexCount >= kParallelFrom) return parallelFor(count, body);
  for (size_t index = 0; index < count; ++index) body(index);
}

Topology::Topology(EdgebreakerStream& stream, const Quota& quota) : cuts_(stream.seams.size()) {
  std::vector<size_t> distinct;
  for (size_t run = 0; run < stream.seams.size(); ++run) {
    const auto equal = std::find_if(distinct.begin(), distinct.end(), [&](size_t other) {
      return stream.seams[run].yieldsTheSameAs(stream.seams[other]);
    });
    firstEqualRun_.push_back(equal == distinct.end() ? distinct.emplace_back(run) : *equal);
  }
  quota.checkBytes(distinct.size() * stream.faceCount * Quota::kBytesPerFace);

  surface_ = decodeEdgebreaker(stream);
  runTasks(distinct.size(), surface_.vertexCount(), [&](size_t index) {
    cuts_[distinct[index]] = cutAlongSeams(surface_, stream.seams[distinct[index]]);
  });
}

const CornerTable& Topology::tableOf(const AttributeGroup& group) const {
  if (group.seams == kNone) return surface_;
  const auto& cut = cuts_[firstEqualRun_[group.seams]];
  return cut ? *cut : surface_;
}

size_t Topology::findOrdering(const AttributeGroup& group) const {
  const auto matches = [&](const Ordering& ordering) {
    return ordering.table == &tableOf(group) && ordering.method == group.traversal;
  };
  return static_cast<size_t>(std::find_if(orderings_.begin(), orderings_.end(), matches) -
                             orderings_.begin());
}

const Ordering& Topology::orderingOf(const AttributeGroup& group) const {
  return orderings_[findOrdering(group)];
}

void Topology::require(const AttributeGroup& group, Scheme scheme) {
  const size_t index = findOrdering(group);
  if (index == orderings_.size()) orderings_.push_back({&tableOf(group), group.traversal, {}, {}});
  TraversalNeeds& needs = orderings_[index].needs;
  if (scheme == Scheme::Parallelogram || scheme == Scheme::TexCoords) needs.parallelograms = true;
  if (scheme > Scheme::Parallelogram) needs.corners = true;
}

void Topology::traverse() {
  std::vector<const CornerTable*> cuts;
  for (const auto& cut : cuts_) {
    if (cut) cuts.push_back(&*cut);
  }
  runTasks(orderings_.size() + (cuts.empty() ? 0 : 1), surface_.vertexCount(), [&](size_t index) {
    if (index == orderings_.size()) {
      points_ = assignPoints(surface_, cuts);
    } else {
      Ordering& ordering = orderings_[index];
      ordering.traversal = draco::traverse(*ordering.table, ordering.method, ordering.needs);
    }
  });
  surface_.leftmost = {};
}

uint32_t Topology::pointCount() const {
  return points_ ? static_cast<uint32_t>(points_->corners.size()) : surface_.vertexCount();
}

Array<uint32_t> Topology::finish() {
  surface_.opposites = {};
  for (Ordering& ordering : orderings_)
    ordering.traversal = {std::move(ordering.traversal.entryOfVertex), {}, {}};
  if (!points_) return std::move(surface_.vertices);

  const Array<Corner>& corners = points_->corners;
  runTasks(orderings_.size(), pointCount(), [&](size_t index) {
    const Corners table = orderings_[index].table->corners();
    Array<uint32_t>& entries = orderings_[index].traversal.entryOfVertex;
    Array<uint32_t> byPoint(corners.size());
    std::transform(corners.begin(), corners.end(), byPoint.begin(),
                   [&](Corner corner) { return entries[table.vertex(corner)]; });
    entries = std::move(byPoint);
  });
  surface_.vertices = {};
  for (auto& cut : cuts_) {
    if (cut) *cut = {};
  }
  return std::move(points_->indices);
}

const uint32_t* Topology::entryOfPoint(const AttributeGroup& group) const {
  return orderingOf(group).traversal.entryOfVertex.data();
}

}  // namespace meshlode::draco
