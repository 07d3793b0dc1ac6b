#include "core/mesh/clean.h"

#include "addon/geometry.h"
#include "addon/operation.h"

namespace meshlode::addon {
namespace {

mesh::Faces facesOf(const mesh::Topology& topology, const Value& materials) {
  mesh::Faces faces{topology.copyTriangles(), {}};
  if (!materials.present()) return faces;
  if (materials.span<const int32_t>().size() != faces.count())
    fail(ErrorCode::InvalidArgument, "expected a material for each face");
  faces.materials = Array<int32_t>(Buffer::copyOf(materials.array().bytes));
  return faces;
}

const Operation clean("clean", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  const mesh::Topology& topology = geometry.topology;
  const Value& remove = request["remove"];
  const mesh::Attribute* const positions =
      request["positions"].present() ? &geometry.attribute(request["positions"]) : nullptr;

  mesh::Faces faces = facesOf(topology, request["faceMaterials"]);
  const size_t degenerate = remove["degenerateFaces"].flag() ? removeDegenerateFaces(faces, positions) : 0;
  const size_t internal = remove["internalFaces"].flag() ? removeInternalFaces(faces) : 0;
  const size_t duplicate = remove["duplicateFaces"].flag() ? removeDuplicateFaces(faces) : 0;
  const bool facesWent = degenerate + internal + duplicate != 0;

  Array<uint32_t> indices = topology.hasTriangles() ? std::move(faces.corners) : topology.copyIndices();
  size_t kept = topology.vertexCount;
  Value arrays;
  if (remove["unreferencedVertices"].flag()) {
    const Array<uint32_t> used = mesh::compactVertices(indices.span(), topology.vertexCount);
    kept = used.size();
    if (kept < topology.vertexCount) arrays = gatherAll(geometry.attributes, used.span());
  }
  return Value::object({
      {"indices", facesWent || arrays.present() ? narrowestIndices(std::move(indices), kept) : Value()},
      {"arrays", std::move(arrays)},
      {"faceMaterials",
       facesWent && request["faceMaterials"].present() ? std::move(faces.materials) : Value()},
      {"removed", Value::object({
                      {"degenerateFaces", degenerate},
                      {"internalFaces", internal},
                      {"duplicateFaces", duplicate},
                      {"unreferencedVertices", topology.vertexCount - kept},
                  })},
  });
});

}  // namespace
}  // namespace meshlode::addon
