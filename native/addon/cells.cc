#include "addon/cells.h"

namespace meshlode::addon {

mesh::Vec3 pointOf(const Value& point) {
  const std::span<const Value> list = point.list();
  if (list.size() != 3) fail(ErrorCode::InvalidArgument, "a point has three coordinates");
  return {list[0].number(), list[1].number(), list[2].number()};
}

Value boxValue(const mesh::Box& box) {
  const auto listOf = [](mesh::Vec3 point) { return std::vector<Value>{point.x, point.y, point.z}; };
  return Value::object({{"min", listOf(box.min)}, {"max", listOf(box.max)}});
}

tiles::Kinds kindsOf(const Value& kinds) {
  return {kinds["rows"].span<const double>(), kinds["layers"].span<const double>()};
}

tiles::Content contentOf(const Value& bytes) {
  tiles::Content content;
  tiles::deserialize(bytes.array().bytes, content);
  return content;
}

}  // namespace meshlode::addon
