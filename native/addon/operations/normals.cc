#include "core/mesh/normals.h"

#include "addon/geometry.h"
#include "addon/operation.h"

namespace meshlode::addon {
namespace {

// Without a crease angle, the normals are flat.
const Operation normals("normals", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  const mesh::Attribute& positions = geometry.attribute(request["positions"]);
  const Value& creaseAngle = request["creaseAngle"];
  Array<uint32_t> corners = geometry.topology.copyTriangles();
  Array<float> cornerNormals = creaseAngle.present()
                                   ? mesh::smoothNormals(corners.span(), positions, creaseAngle.number())
                                   : mesh::flatNormals(corners.span(), positions);
  // Loose triangles have a vertex for each corner already.
  if (!geometry.topology.indices && geometry.topology.mode == mesh::Mode::Triangles &&
      corners.size() == positions.count) {
    return Value::object({{"normals", std::move(cornerNormals)}});
  }
  mesh::VertexNormals shared = mesh::shareNormals(corners.span(), cornerNormals.span(), positions.count);
  cornerNormals = {};
  const size_t count = shared.sources.size();
  return Value::object({
      {"normals", std::move(shared.normals)},
      {"indices", narrowestIndices(std::move(corners), count)},
      {"arrays", count == positions.count ? Value() : gatherAll(geometry.attributes, shared.sources.span())},
  });
});

}  // namespace
}  // namespace meshlode::addon
