#include "core/deform/deform.h"

#include "addon/geometry.h"
#include "addon/operation.h"

namespace meshlode::addon {
namespace {

deform::Stream streamOf(const Value& stream, const GeometryView& geometry) {
  deform::Stream result{geometry.attribute(stream["base"]), static_cast<mesh::Role>(stream["role"].count()),
                        stream["clamped"].flag()};
  for (const Value& displacement : stream["displacements"].list()) {
    result.displacements.push_back(
        {geometry.attribute(displacement["values"]), static_cast<float>(displacement["weight"].number())});
  }
  return result;
}

deform::Skin skinOf(const Value& skin, const GeometryView& geometry) {
  deform::Skin result{{}, skin["matrices"].span<const float>(), skin["mirrors"].flag()};
  for (const Value& set : skin["sets"].list())
    result.sets.push_back({geometry.attribute(set["joints"]), geometry.attribute(set["weights"])});
  return result;
}

const Operation deformOperation("deform", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  const size_t vertexCount = geometry.topology.vertexCount;
  std::vector<deform::Stream> streams;
  for (const Value& stream : request["streams"].list()) streams.push_back(streamOf(stream, geometry));
  const bool isSkinned = request["skin"].present();
  const deform::Skin skin = isSkinned ? skinOf(request["skin"], geometry) : deform::Skin{};

  std::vector<Value> arrays;
  for (Array<float>& values : deform::deformVertices(vertexCount, streams, isSkinned ? &skin : nullptr))
    arrays.emplace_back(std::move(values));

  Value indices;
  if (skin.mirrors && geometry.topology.hasTriangles()) {
    Array<uint32_t> corners = geometry.topology.copyTriangles();
    mesh::flipWinding(corners.span());
    indices = narrowestIndices(std::move(corners), vertexCount);
  }
  return Value::object({{"arrays", std::move(arrays)}, {"indices", std::move(indices)}});
});

}  // namespace
}  // namespace meshlode::addon
