#include "core/mesh/merge.h"

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// The parts come as one flat list, which crosses the boundary several times faster than objects do.
// The fields of a part are followed by those of its attribute for each channel.
struct PartField {
  enum : uint8_t {
    kMode,
    kVertexCount,
    kIndices,
    kMatrices,
    kMaterial,
    kFaceMaterials,
    kFirstVertex,
    kFirstTriangle,
    kCount
  };
};
struct AttributeField {
  enum : uint8_t { kArray, kComponents, kNormalized, kCount };
};

template <typename T>
std::span<T> spanIfPresent(const Value& array) {
  return array.present() ? array.span<T>() : std::span<T>();
}

mesh::MergeOutput outputOf(const Value& request) {
  mesh::MergeOutput output{
      {}, spanIfPresent<uint32_t>(request["indices"]), request["faceMaterials"].span<int32_t>()};
  const std::span<const Value> channels = request["channels"].list();
  for (const Value& channel : channels) {
    mesh::MergeOutput::Channel& added = output.channels.emplace_back();
    if (!channel["output"].present()) continue;
    const mesh::Attribute shape = attributeOf(channel["output"]);
    added = {channel["output"]["array"].array().bytes, shape.type, shape.components,
             static_cast<float>(channel["fill"].number()), motionOf(channel["motion"], channels.size())};
  }
  return output;
}

mesh::MergePart partOf(std::span<const Value> fields) {
  mesh::MergePart part{
      .topology = topologyOf(fields[PartField::kMode].count(), fields[PartField::kVertexCount].count(),
                             fields[PartField::kIndices]),
      .attributes = {},
      .matrices = fields[PartField::kMatrices].span<const double>(),
      .materials = spanIfPresent<const int32_t>(fields[PartField::kFaceMaterials]),
      .materialOffset = static_cast<int32_t>(fields[PartField::kMaterial].number()),
      .firstVertex = fields[PartField::kFirstVertex].count(),
      .firstTriangle = fields[PartField::kFirstTriangle].count(),
  };
  for (auto rest = fields.subspan(PartField::kCount); !rest.empty();
       rest = rest.subspan(AttributeField::kCount)) {
    std::optional<mesh::Attribute>& attribute = part.attributes.emplace_back();
    if (!rest[AttributeField::kArray].present()) continue;
    attribute = attributeOf(rest[AttributeField::kArray].array(), rest[AttributeField::kComponents].count(),
                            rest[AttributeField::kNormalized].flag());
    checkCount(*attribute, part.topology);
  }
  return part;
}

// Writes some of the parts into arrays that the caller allocated, so that many jobs can fill one mesh.
const Operation merge("merge", [](const Value& request) -> Value {
  const mesh::MergeOutput output = outputOf(request);
  const std::span<const Value> fields = request["parts"].list();
  const size_t size = size_t{PartField::kCount} + size_t{AttributeField::kCount} * output.channels.size();
  parallelFor(fields.size() / size,
              [&](size_t i) { mesh::mergePart(partOf(fields.subspan(i * size, size)), output); });
  return {};
});

}  // namespace
}  // namespace meshlode::addon
