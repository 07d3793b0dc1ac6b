#include "core/mesh/interleave.h"

#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

template <typename T>
T encode(float value) {
  if constexpr (std::is_floating_point_v<T>) {
    return value;
  } else {
    if (std::isnan(value)) return 0;
    const double steps =
        std::clamp<double>(value, std::is_signed_v<T> ? -1 : 0, 1) * std::numeric_limits<T>::max();
    return static_cast<T>(steps + std::copysign(0.5, steps));
  }
}

template <typename T>
void writeField(const FloatAttribute& source, size_t components, uint8_t* to, size_t stride) {
  for (size_t vertex = 0; vertex < source.count(); ++vertex) {
    for (size_t k = 0; k < components; ++k) {
      const float missing = k == 3 ? 1 : 0;
      store(to + vertex * stride + k * sizeof(T),
            encode<T>(k < source.components() ? source[vertex][k] : missing));
    }
  }
}

}  // namespace

Buffer interleave(std::span<const VertexField> fields, size_t stride, size_t vertexCount) {
  for (const VertexField& field : fields) {
    if (!fitsWithin(field.offset, checkedMultiply(field.components, sizeOf(field.type)), stride) ||
        field.source.count != vertexCount) {
      fail(ErrorCode::InvalidArgument, "a field does not fit the vertex layout");
    }
  }
  Buffer result(checkedMultiply(vertexCount, stride));
  parallelRanges(vertexCount, kGrain / 4, [&](size_t begin, size_t end) {
    uint8_t* const block = result.data() + begin * stride;
    std::fill_n(block, (end - begin) * stride, uint8_t{0});
    for (const VertexField& field : fields) {
      const FloatAttribute source(field.source.slice(begin, end));
      withComponent(field.type, [&](auto component) {
        writeField<decltype(component)>(source, field.components, block + field.offset, stride);
      });
    }
  });
  return result;
}

}  // namespace meshlode::mesh
