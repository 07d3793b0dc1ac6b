#include <algorithm>
#include <array>

#include "core/draco/decoder.h"
#include "fuzz/target.h"

using namespace meshlode;

namespace {

// What callers rely on without checking.
void checkPromises(const draco::Geometry& geometry) {
  for (const uint32_t index : geometry.indices.as<uint32_t>()) {
    if (index >= geometry.vertexCount) std::abort();
  }
  for (const draco::Attribute& attribute : geometry.attributes) {
    const size_t size = size_t{geometry.vertexCount} * attribute.components * sizeOf(attribute.type);
    if (attribute.values.size() != size) std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // Bytes after the stream are ignored, so the last one can choose the request.
  const unsigned choice = size == 0 ? 0 : data[size - 1];
  const std::array picked{draco::AttributeRequest{
      .id = choice & 3U,
      .type = static_cast<ComponentType>(static_cast<unsigned>(ComponentType::Int8) + (choice >> 2 & 7U) % 7),
      .toFloat = (choice & 32U) != 0,
      .normalized = true}};
  draco::Request request{.indexType = ComponentType::Uint32};
  if (choice >= 192) request.attributes = picked;
  return fuzz::run([&] { checkPromises(draco::decode({data, size}, request, fuzz::kLimits)); });
}
