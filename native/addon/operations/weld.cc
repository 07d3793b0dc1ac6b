#include "core/mesh/weld.h"

#include "addon/geometry.h"
#include "addon/operation.h"

namespace meshlode::addon {
namespace {

const Operation weld("weld", [](const Value& request) -> Value {
  const auto [topology, attributes] = geometryOf(request["geometry"]);
  std::vector<double> tolerances(attributes.size());
  const std::span<const Value> given = request["tolerances"].list();
  for (size_t i = 0; i < std::min(given.size(), tolerances.size()); ++i) tolerances[i] = given[i].number();

  mesh::Groups groups = mesh::weld(attributes, tolerances, topology.vertexCount);
  const size_t kept = groups.firstRows.size();
  const ComponentType narrowest = kept > UINT16_MAX ? ComponentType::Uint32 : ComponentType::Uint16;
  if (kept == topology.vertexCount && topology.indices && topology.indices->type == narrowest)
    return Value::object({});
  Array<uint32_t> indices;
  if (topology.indices) {
    indices = topology.copyIndices();
    mesh::remapIndices(indices.span(), groups.groupOf.span());
  } else {
    indices = std::move(groups.groupOf);
  }
  return Value::object({
      {"indices", narrowestIndices(std::move(indices), kept)},
      {"arrays", kept == topology.vertexCount ? Value() : gatherAll(attributes, groups.firstRows.span())},
  });
});

}  // namespace
}  // namespace meshlode::addon
