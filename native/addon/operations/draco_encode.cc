#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/draco/encoder.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// Any number that is too large stays so.
unsigned smallCountOf(const Value& value) {
  return static_cast<unsigned>(std::min<uint64_t>(value.count(), UINT8_MAX));
}

// Reads a NativeCoding of lib/native/draco-encode.ts.
draco::InputAttribute inputAttributeOf(const mesh::Attribute& values, const Value& coding) {
  draco::InputAttribute attribute{values, static_cast<draco::Role>(smallCountOf(coding["role"]))};
  attribute.grid.bits = smallCountOf(coding["bits"]);
  for (const Value& lowest : coding["origin"].list())
    attribute.grid.origin.push_back(static_cast<float>(lowest.number()));
  if (coding["range"].present()) attribute.grid.range = static_cast<float>(coding["range"].number());
  if (coding["name"].present()) attribute.name = coding["name"].text();
  return attribute;
}

draco::Input dracoInputOf(const Value& item, unsigned level) {
  const auto [topology, attributes] = geometryOf(item["geometry"]);
  const auto codings = item["codings"].list();
  if (codings.size() != attributes.size())
    fail(ErrorCode::InvalidArgument, "expected a coding for each attribute");
  draco::Input input{.topology = topology, .level = level, .keepOrder = item["keepOrder"].flag()};
  for (size_t id = 0; id < attributes.size(); ++id)
    input.attributes.push_back(inputAttributeOf(attributes[id], codings[id]));
  return input;
}

// Replies with the streams, and a table with a row for each: its counts of vertices and faces, and its
// bounds.
const Operation encodeDraco("encodeDraco", [](const Value& request) -> Value {
  constexpr size_t kColumns = 8;
  const auto items = request["items"].list();
  const unsigned level = smallCountOf(request["level"]);
  const Limits limits = limitsOf(request["limits"]);
  std::vector<Value> streams(items.size());
  Array<double> table(kColumns * items.size());
  parallelFor(items.size(), [&](size_t index) {
    try {
      draco::Encoded encoded = draco::encode(dracoInputOf(items[index], level), limits);
      double* const row = &table[kColumns * index];
      row[0] = encoded.vertexCount;
      row[1] = encoded.faceCount;
      std::copy(encoded.bounds.begin(), encoded.bounds.end(), row + 2);
      streams[index] = std::move(encoded.bytes);
    } catch (Error& error) {
      error.place.item = index;
      throw;
    }
  });
  std::vector<Field> fields;
  fields.push_back({"streams", std::move(streams)});
  fields.push_back({"table", std::move(table)});
  return Value::object(std::move(fields));
});

}  // namespace
}  // namespace meshlode::addon
