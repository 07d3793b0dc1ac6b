#include "core/mesh/merge.h"

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

template <typename T>
std::span<T> spanIfPresent(const Value& array) {
  return array.present() ? array.span<T>() : std::span<T>();
}

mesh::MergeOutput outputOf(const Value& request) {
  mesh::MergeOutput output{
      {}, spanIfPresent<uint32_t>(request["indices"]), spanIfPresent<int32_t>(request["faceMaterials"])};
  for (const Value& channel : request["channels"].list()) {
    const mesh::Attribute shape = attributeOf(channel);
    output.channels.push_back({channel["array"].array().bytes, shape.type, shape.components,
                               static_cast<float>(channel["fill"].number())});
  }
  return output;
}

mesh::MergePart partOf(const Value& part, std::span<const Value> channels) {
  const GeometryView geometry = geometryOf(part["geometry"]);
  mesh::MergePart result{
      .topology = geometry.topology,
      .inputs = {},
      .matrices = part["matrices"].span<const double>(),
      .materials = spanIfPresent<const int32_t>(part["faceMaterials"]),
      .materialOffset = static_cast<int32_t>(part["material"].number()),
      .firstVertex = part["firstVertex"].count(),
      .firstTriangle = part["firstTriangle"].count(),
  };
  const std::span<const Value> inputs = part["inputs"].list();
  const std::span<const Value> motions = part["motions"].list();
  if (inputs.size() != channels.size() || motions.size() != geometry.attributes.size()) {
    fail(ErrorCode::InvalidArgument, "a part does not match the channels");
  }
  for (const Value& number : inputs) {
    auto& input = result.inputs.emplace_back();
    if (number.present()) input = {geometry.attribute(number), motionOf(motions[number.count()], geometry)};
  }
  return result;
}

// Writes some of the parts into arrays that the caller allocated, so that many jobs can fill one mesh.
const Operation merge("merge", [](const Value& request) -> Value {
  const mesh::MergeOutput output = outputOf(request);
  const std::span<const Value> parts = request["parts"].list();
  parallelFor(parts.size(),
              [&](size_t i) { mesh::mergePart(partOf(parts[i], request["channels"].list()), output); });
  return {};
});

}  // namespace
}  // namespace meshlode::addon
