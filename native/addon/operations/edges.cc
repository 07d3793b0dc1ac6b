// The other side is lib/native/edges.ts.
#include "core/mesh/edges.h"

#include "addon/geometry.h"
#include "addon/operation.h"

namespace meshlode::addon {
namespace {

// A shape has no attribute but its positions.
mesh::PlacedTriangles placedTrianglesOf(const Value& shape) {
  const GeometryView geometry = geometryOf(shape);
  return {geometry.topology, mesh::FloatAttribute(geometry.attribute(0), 3)};
}

const Operation traceEdges("traceEdges", [](const Value& request) -> Value {
  // An end that is no vertex matches no triangle, so any number will do.
  const Array<uint32_t> edges =
      topologyOf(static_cast<uint64_t>(mesh::Mode::Lines), mesh::kNone - 1, request["edges"]).copyIndices();
  const mesh::PlacedTriangles after = placedTrianglesOf(request["after"]);
  return narrowestIndices(mesh::traceEdges(edges.span(), placedTrianglesOf(request["before"]), after),
                          after.topology.vertexCount);
});

}  // namespace
}  // namespace meshlode::addon
