#include "addon/geometry.h"

#include <algorithm>

namespace meshlode::addon {

const mesh::Attribute& GeometryView::attribute(const Value& number) const {
  if (number.count() >= attributes.size()) fail(ErrorCode::InvalidArgument, "there is no such attribute");
  return attributes[number.count()];
}

mesh::Attribute attributeOf(const ArrayValue& array, size_t components, bool normalized) {
  if (components == 0 || components > 16)
    fail(ErrorCode::InvalidArgument, "an element has 1 to 16 components");
  return {array.bytes.data(), array.bytes.size() / (components * sizeOf(array.type)), array.type, components,
          normalized};
}

mesh::Attribute attributeOf(const Value& attribute) {
  return attributeOf(attribute["array"].array(), attribute["components"].count(),
                     attribute["normalized"].flag());
}

void checkCount(const mesh::Attribute& attribute, const mesh::Topology& topology) {
  if (attribute.count == topology.vertexCount) return;
  fail(ErrorCode::InvalidArgument, "an attribute has ", attribute.count, " elements for ",
       topology.vertexCount, " vertices; was it detached?");
}

mesh::Topology topologyOf(uint64_t mode, size_t vertexCount, const Value& indices) {
  if (mode > static_cast<uint64_t>(mesh::Mode::TriangleFan))
    fail(ErrorCode::InvalidArgument, "unknown primitive mode ", mode);
  mesh::checkFits32(vertexCount, "vertices");
  mesh::Topology topology{static_cast<mesh::Mode>(mode), vertexCount};
  if (indices.present()) {
    const ComponentType type = indices.array().type;
    if (type == ComponentType::Float32 || type == ComponentType::Float64)
      fail(ErrorCode::InvalidArgument, "indices must be integers");
    topology.indices = attributeOf(indices.array(), 1, false);
  }
  return topology;
}

GeometryView geometryOf(const Value& geometry) {
  GeometryView view{
      topologyOf(geometry["mode"].count(), geometry["vertexCount"].count(), geometry["indices"]), {}};
  for (const Value& attribute : geometry["attributes"].list()) {
    checkCount(view.attributes.emplace_back(attributeOf(attribute)), view.topology);
  }
  return view;
}

mesh::Motion motionOf(const Value& motion, size_t attributeCount) {
  if (!motion.present()) return {};
  const auto role = static_cast<mesh::Role>(motion["role"].count());
  if (!motion["base"].present()) return {role};
  const size_t base = motion["base"].count();
  if (base >= attributeCount) fail(ErrorCode::InvalidArgument, "a morph target has no such base");
  return {role, base};
}

Value narrowestIndices(Array<uint32_t> indices, size_t vertexCount) {
  if (vertexCount > UINT16_MAX) return indices;
  Array<uint16_t> narrow(indices.size());
  std::transform(indices.begin(), indices.end(), narrow.begin(),
                 [](uint32_t index) { return static_cast<uint16_t>(index); });
  return narrow;
}

Value gatherAll(std::span<const mesh::Attribute> attributes, std::span<const uint32_t> picks) {
  std::vector<Value> arrays;
  arrays.reserve(attributes.size());
  for (const mesh::Attribute& attribute : attributes)
    arrays.emplace_back(mesh::gather(attribute, picks), attribute.type);
  return arrays;
}

}  // namespace meshlode::addon
