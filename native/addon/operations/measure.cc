#include "core/mesh/measure.h"

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/mesh/adjacency.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// The items come as one flat list, which crosses the boundary several times faster than objects do.
struct ItemField {
  enum : uint8_t { kMode, kPositions, kNormalized, kIndices, kMatrices, kCount };
};

Value tupleOf(mesh::Vec3 point) { return std::vector<Value>{point.x, point.y, point.z}; }

const Operation measure("measure", [](const Value& request) -> Value {
  const std::span<const Value> fields = request["items"].list();
  std::vector<mesh::Measurement> results(fields.size() / ItemField::kCount);
  parallelFor(results.size(), [&](size_t index) {
    const std::span<const Value> item = fields.subspan(index * ItemField::kCount, ItemField::kCount);
    const mesh::Attribute positions =
        attributeOf(item[ItemField::kPositions].array(), 3, item[ItemField::kNormalized].flag());
    const mesh::Topology topology =
        topologyOf(item[ItemField::kMode].count(), positions.count, item[ItemField::kIndices]);
    results[index] = mesh::measure(topology, positions, item[ItemField::kMatrices].span<const double>());
  });
  mesh::Measurement total;
  for (const mesh::Measurement& result : results) total.add(result);
  const mesh::Box& box = total.bounds;
  return Value::object({
      {"triangles", total.triangles},
      {"bounds",
       box.empty() ? Value() : Value::object({{"min", tupleOf(box.min)}, {"max", tupleOf(box.max)}})},
      {"area", total.area},
  });
});

const Operation volume("volume", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  return mesh::signedVolume(geometry.topology, geometry.attribute(0));
});

const Operation watertight("watertight", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  return mesh::isWatertight(geometry.topology.copyTriangles().span(), geometry.attribute(0));
});

}  // namespace
}  // namespace meshlode::addon
