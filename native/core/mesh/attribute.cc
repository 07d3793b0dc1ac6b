#include "core/mesh/attribute.h"

#include <cstring>

#include "core/accessor/convert.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

// `Size` is a number, or a constant that turns the copy into plain moves.
template <typename Size>
void copyElements(const uint8_t* from, std::span<const uint32_t> picks, uint8_t* to, Size size) {
  for (const size_t pick : picks) {
    std::memcpy(to, from + pick * size, size);
    to += size;
  }
}

template <size_t kSize>
using Fixed = std::integral_constant<size_t, kSize>;

}  // namespace

FloatAttribute::FloatAttribute(const Attribute& attribute, size_t minComponents)
    : converted_(attribute.type == ComponentType::Float32 ? Array<float>() : dequantize(attribute)),
      values_(converted_.empty() ? reinterpret_cast<const float*>(attribute.data) : converted_.data()),
      count_(attribute.count),
      components_(attribute.components) {
  if (components_ < minComponents) {
    fail(ErrorCode::InvalidArgument, "expected an attribute of ", minComponents, " components, not ",
         components_);
  }
}

Array<float> dequantize(const Attribute& attribute) {
  const size_t components = attribute.components;
  Array<float> values(attribute.count * components);
  parallelRanges(attribute.count, kGrain, [&](size_t begin, size_t end) {
    convertToFloat(attribute.slice(begin, end).bytes(), attribute.type, attribute.normalized,
                   values.span().subspan(begin * components, (end - begin) * components));
  });
  return values;
}

Buffer gather(const Attribute& attribute, std::span<const uint32_t> picks) {
  const size_t size = attribute.elementBytes();
  Buffer result(checkedMultiply(picks.size(), size));
  parallelRanges(picks.size(), kGrain, [&](size_t begin, size_t end) {
    const auto copy = [&](auto elementSize) {
      copyElements(attribute.data, picks.subspan(begin, end - begin), result.data() + begin * size,
                   elementSize);
    };
    if (size == 4) return copy(Fixed<4>());
    if (size == 8) return copy(Fixed<8>());
    if (size == 12) return copy(Fixed<12>());
    if (size == 16) return copy(Fixed<16>());
    copy(size);
  });
  return result;
}

}  // namespace meshlode::mesh
