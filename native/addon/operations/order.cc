#include "core/order/order.h"

#include "addon/geometry.h"
#include "addon/operation.h"

namespace meshlode::addon {
namespace {

const Operation orderForCache("orderForCache", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  const Value& positions = request["positions"];
  auto [indices, vertices] = order::orderPrimitive(
      geometry.topology, positions.present() ? &geometry.attribute(positions) : nullptr, order::Goal::Cache);
  return Value::object({
      {"indices", indices.empty() ? Value() : narrowestIndices(std::move(indices), vertices.size())},
      {"arrays", vertices.empty() ? Value() : gatherAll(geometry.attributes, vertices.span())},
  });
});

}  // namespace
}  // namespace meshlode::addon
