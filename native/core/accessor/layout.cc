#include "core/accessor/layout.h"

#include <algorithm>
#include <array>

#include "core/accessor/convert.h"

namespace meshlode {
namespace {

struct Strided {
  const uint8_t* from;
  size_t fromStride;
  uint8_t* to;
  size_t toStride;
  size_t count;
};

// With a constant size the copy compiles to one or two register moves.
template <typename Size>
void copyEach(Strided run, Size size) {
  for (size_t i = 0; i < run.count; ++i)
    std::memcpy(run.to + i * run.toStride, run.from + i * run.fromStride, size);
}

template <size_t... CommonSizes>
void copyStrided(Strided run, size_t size) {
  const bool done =
      ((size == CommonSizes && (copyEach(run, std::integral_constant<size_t, CommonSizes>{}), true)) || ...);
  if (!done) copyEach(run, size);
}

void gather(const uint8_t* from, size_t stride, const ElementLayout& layout, uint8_t* to, size_t count) {
  const size_t columnBytes = layout.columnBytes();
  for (size_t column = 0; column < layout.columns; ++column) {
    copyStrided<1, 2, 3, 4, 6, 8, 12, 16>({from + column * layout.columnStride(), stride,
                                           to + column * columnBytes, layout.columns * columnBytes, count},
                                          columnBytes);
  }
}

// Gathers into a block that stays in the first-level cache, so that one vector kernel serves every stride.
void gatherAndConvert(const uint8_t* from, size_t stride, const ElementLayout& layout,
                      std::span<float> output) {
  std::array<uint8_t, 4096> block;
  const size_t components = layout.components();
  const size_t perBlock = block.size() / (components * sizeOf(layout.type));
  const size_t count = output.size() / components;
  for (size_t first = 0; first < count; first += perBlock) {
    const size_t length = std::min(perBlock, count - first);
    gather(from + first * stride, stride, layout, block.data(), length);
    convertToFloat(block, layout.type, layout.normalized,
                   output.subspan(first * components, length * components));
  }
}

}  // namespace

void unpackElements(Bytes input, size_t stride, const ElementLayout& layout, MutableBytes output) {
  const size_t count = output.size() / layout.decodedBytes();
  if (count == 0) return;
  if (!fitsWithin(checkedMultiply(count - 1, stride), layout.storedBytes(), input.size())) {
    fail(ErrorCode::Truncated, "the data is cut off before element ", count - 1);
  }

  const size_t packedBytes = layout.columns * layout.columnBytes();
  const bool packed = stride == packedBytes && layout.storedBytes() == packedBytes;
  if (!layout.converts()) {
    if (packed) {
      std::memcpy(output.data(), input.data(), count * packedBytes);
    } else {
      gather(input.data(), stride, layout, output.data(), count);
    }
    return;
  }
  const std::span<float> floats(reinterpret_cast<float*>(output.data()), count * layout.components());
  if (packed) {
    convertToFloat(input, layout.type, layout.normalized, floats);
  } else {
    gatherAndConvert(input.data(), stride, layout, floats);
  }
}

}  // namespace meshlode
