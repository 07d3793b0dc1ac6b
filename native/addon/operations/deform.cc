#include "core/deform/deform.h"

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/mesh/measure.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// The other side of these readers is lib/native/deform.ts.
deform::Stream streamOf(const Value& stream, const GeometryView& geometry, std::span<const float> weights) {
  deform::Stream result{geometry.attribute(stream["base"]), static_cast<mesh::Role>(stream["role"].count()),
                        stream["clamped"].flag()};
  for (const Value& displacement : stream["displacements"].list()) {
    const uint64_t target = displacement["target"].count();
    if (target < weights.size() && weights[target] != 0)
      result.displacements.push_back({geometry.attribute(displacement["values"]), weights[target]});
  }
  return result;
}

std::vector<Array<float>> deformAs(const Value& deformation, const Value& plan,
                                   const GeometryView& geometry) {
  std::vector<deform::Stream> streams;
  for (const Value& stream : plan["streams"].list())
    streams.push_back(streamOf(stream, geometry, deformation["weights"].span<const float>()));
  const size_t vertexCount = geometry.topology.vertexCount;
  if (!deformation["joints"].present()) return deform::deformVertices(vertexCount, streams, nullptr);

  deform::Skin skin{{}, deformation["joints"].span<const float>(), deformation["mirrors"].flag()};
  for (const Value& set : plan["sets"].list())
    skin.sets.push_back({geometry.attribute(set["joints"]), geometry.attribute(set["weights"])});
  return deform::deformVertices(vertexCount, streams, &skin);
}

const Operation deformOnce("deform", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  std::vector<Value> arrays;
  for (Array<float>& values : deformAs(request["deformation"], request["plan"], geometry))
    arrays.emplace_back(std::move(values));

  Value indices;
  if (request["deformation"]["mirrors"].flag() && geometry.topology.hasTriangles()) {
    Array<uint32_t> corners = geometry.topology.copyTriangles();
    mesh::flipWinding(corners.span());
    indices = narrowestIndices(std::move(corners), geometry.topology.vertexCount);
  }
  return Value::object({{"arrays", std::move(arrays)}, {"indices", std::move(indices)}});
});

// The plan's one stream holds the positions.
const Operation deformedBounds("deformedBounds", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  const std::span<const Value> instances = request["instances"].list();
  std::vector<mesh::Box> boxes(instances.size());
  parallelFor(instances.size(), [&](size_t index) {
    const Value& instance = instances[index];
    const std::vector<Array<float>> arrays = deformAs(instance, request["plan"], geometry);
    if (arrays.size() != 1 || arrays[0].size() != 3 * geometry.topology.vertexCount)
      fail(ErrorCode::InvalidArgument, "expected positions alone");
    const mesh::Attribute positions = mesh::Attribute::of(arrays[0].span(), 3);
    boxes[index] =
        mesh::measure(geometry.topology, positions, instance["matrix"].span<const double>()).bounds;
  });
  mesh::Box all;
  for (const mesh::Box& box : boxes) all.add(box);
  if (all.empty()) return {};
  return std::vector<Value>{all.min.x, all.min.y, all.min.z, all.max.x, all.max.y, all.max.z};
});

}  // namespace
}  // namespace meshlode::addon
