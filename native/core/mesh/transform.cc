#include "core/mesh/transform.h"

#include "core/accessor/convert.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

void copyAsFloats(const Attribute& attribute, std::span<float> into, size_t components, float fill) {
  if (attribute.components == components) {
    return convertToFloat(attribute.bytes(), attribute.type, attribute.normalized, into);
  }
  const FloatAttribute floats(attribute);
  for (size_t vertex = 0; vertex < floats.count(); ++vertex) {
    for (size_t k = 0; k < components; ++k) {
      into[vertex * components + k] = k < floats.components() ? floats[vertex][k] : fill;
    }
  }
}

void movePoints(std::span<float> values, size_t components, Matrix matrix) {
  for (size_t at = 0; at < values.size(); at += components) {
    storeFloats(&values[at], matrix.point({values[at], values[at + 1], values[at + 2]}));
  }
}

// Each vector is divided by the length that its base gets. One whose base is flattened away stays as it is.
void turnDirections(std::span<float> values, size_t components, Matrix matrix, const FloatAttribute& base) {
  for (size_t vertex = 0; vertex < base.count(); ++vertex) {
    float* const value = &values[vertex * components];
    const double size = length(matrix.direction(base.vec3(vertex)));
    if (hasDirection(size)) storeFloats(value, matrix.direction({value[0], value[1], value[2]}) * (1 / size));
  }
}

}  // namespace

void transformAttribute(const Attribute& attribute, const std::optional<Attribute>& base, Role role,
                        const Matrix& matrix, std::span<float> into, float fill) {
  if (attribute.count == 0) return;
  const size_t components = into.size() / attribute.count;
  const bool moves = role != Role::Fixed && components >= 3 && !(matrix == Matrix{});
  parallelRanges(attribute.count, kGrain, [&](size_t begin, size_t end) {
    const std::span<float> values = into.subspan(begin * components, (end - begin) * components);
    copyAsFloats(attribute.slice(begin, end), values, components, fill);
    if (!moves) return;
    if (role == Role::Position) {
      return movePoints(values, components, base ? Matrix{matrix.x, matrix.y, matrix.z} : matrix);
    }
    const FloatAttribute bases(base ? base->slice(begin, end) : Attribute::of(values, components), 3);
    turnDirections(values, components, role == Role::Normal ? matrix.forNormals() : matrix, bases);
    if (role == Role::Tangent && components == 4 && matrix.mirrors()) {
      for (size_t at = 3; at < values.size(); at += 4) values[at] = -values[at];
    }
  });
}

}  // namespace meshlode::mesh
