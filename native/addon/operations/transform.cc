#include "addon/geometry.h"
#include "addon/operation.h"

namespace meshlode::addon {
namespace {

const Operation transform("transform", [](const Value& request) -> Value {
  const GeometryView geometry = geometryOf(request["geometry"]);
  const std::span<const double> numbers = request["matrix"].span<const double>();
  if (numbers.size() != mesh::kMatrixSize) fail(ErrorCode::InvalidArgument, "a matrix has 16 numbers");
  const mesh::Matrix matrix = mesh::Matrix::fromColumns(numbers.data());

  std::vector<Value> arrays;
  for (const Value& motion : request["motions"].list()) {
    const mesh::Attribute& attribute = geometry.attribute(arrays.size());
    Value& array = arrays.emplace_back();
    if (!motion.present()) continue;
    Array<float> values(attribute.count * attribute.components);
    const auto [role, base] = motionOf(motion, geometry.attributes.size());
    mesh::transformAttribute(attribute, base ? std::optional(geometry.attributes[*base]) : std::nullopt, role,
                             matrix, values.span());
    array = std::move(values);
  }

  Value indices;
  if (geometry.topology.hasTriangles() && matrix.mirrors()) {
    Array<uint32_t> corners = geometry.topology.copyTriangles();
    mesh::flipWinding(corners.span());
    indices = narrowestIndices(std::move(corners), geometry.topology.vertexCount);
  }
  return Value::object({{"arrays", std::move(arrays)}, {"indices", std::move(indices)}});
});

}  // namespace
}  // namespace meshlode::addon
