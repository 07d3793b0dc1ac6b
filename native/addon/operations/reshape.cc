// Kernels that change how geometry is stored, and not what it shows.
#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/mesh/interleave.h"
#include "core/mesh/split.h"

namespace meshlode::addon {
namespace {

const Operation triangulate("triangulate", [](const Value& request) -> Value {
  return Value::object({{"indices", geometryOf(request["geometry"]).topology.copyTriangles()}});
});

const Operation unweld("unweld", [](const Value& request) -> Value {
  const auto [topology, attributes] = geometryOf(request["geometry"]);
  const Array<uint32_t> picks = topology.hasTriangles() ? topology.copyTriangles() : topology.copyIndices();
  return Value::object({{"arrays", gatherAll(attributes, picks.span())}});
});

const Operation dequantize("dequantize", [](const Value& request) -> Value {
  std::vector<Value> arrays;
  for (const Value& attribute : request["attributes"].list()) {
    arrays.push_back(attribute.present() ? mesh::dequantize(attributeOf(attribute)) : Value());
  }
  return Value::object({{"arrays", std::move(arrays)}});
});

const Operation interleave("interleave", [](const Value& request) -> Value {
  std::vector<mesh::VertexField> fields;
  for (const Value& field : request["fields"].list()) {
    fields.push_back({attributeOf(field["source"]),
                      static_cast<ComponentType>(field["componentType"].count()), field["components"].count(),
                      field["offset"].count()});
  }
  return mesh::interleave(fields, request["stride"].count(), request["vertexCount"].count());
});

// Six numbers for each primitive: the least and the greatest position.
Array<float> extentsOf(const mesh::Attribute& positions, const mesh::Split& split) {
  const mesh::FloatAttribute floats(positions, 3);
  Array<float> extents(6 * split.vertexCounts.size());
  for (size_t key = 0, vertex = 0; key < split.vertexCounts.size(); ++key) {
    mesh::Box box;
    for (const size_t end = vertex + split.vertexCounts[key]; vertex < end; ++vertex)
      box.addIfFinite(floats.vec3(split.sources[vertex]));
    storeFloats(&extents[6 * key], box.min);
    storeFloats(&extents[6 * key + 3], box.max);
  }
  return extents;
}

const Operation split("split", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  const mesh::Topology& topology = geometry.topology;
  mesh::Split result =
      mesh::splitByMaterial(topology.copyTriangles().span(), topology.vertexCount,
                            request["faceMaterials"].span<const int32_t>(), request["materialCount"].count());
  const uint32_t mostVertices = *std::max_element(result.vertexCounts.begin(), result.vertexCounts.end());
  return Value::object({
      {"indices", narrowestIndices(std::move(result.corners), mostVertices)},
      {"arrays", gatherAll(geometry.attributes, result.sources.span())},
      {"extents", extentsOf(geometry.attribute(request["positions"]), result)},
      {"faceCounts", std::move(result.faceCounts)},
      {"vertexCounts", std::move(result.vertexCounts)},
  });
});

}  // namespace
}  // namespace meshlode::addon
