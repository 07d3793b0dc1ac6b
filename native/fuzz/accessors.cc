// Two descriptions of accessors, with offsets that nothing has checked, then the buffer that both read. The
// scalar and the vector kernels must agree.
#include <algorithm>
#include <array>
#include <vector>

#include "core/accessor/decode.h"
#include "core/runtime/simd.h"
#include "fuzz/target.h"

using namespace meshlode;

namespace {

struct Description {
  uint8_t type;
  uint8_t shape;
  uint8_t flags;
  uint8_t stride;
  uint16_t count;
  uint16_t offset;
  uint16_t vertexCount;
  uint16_t sparseCount;
  uint16_t indexOffset;
  uint16_t valueOffset;

  [[nodiscard]] bool has(int flag) const { return ((flags >> flag) & 1) != 0; }
};

using Descriptions = std::array<Description, 2>;

ComponentType typeOf(unsigned number) { return static_cast<ComponentType>(5120 + number % 7); }

// Empty if the batch was refused.
std::vector<Buffer> decode(const Descriptions& descriptions, const Source& source) {
  std::vector<Buffer> outputs;
  std::array<Sparse, 2> patches;
  std::array<AccessorRead, 2> reads;
  for (size_t i = 0; i < reads.size(); ++i) {
    const Description& given = descriptions[i];
    const ElementLayout layout{typeOf(given.type), 1U + given.shape % 4, 1U + given.shape / 4 % 4,
                               given.has(0), given.has(1)};
    const uint64_t first = given.flags >> 5;
    patches[i] = {given.sparseCount,
                  typeOf(given.shape / 16),
                  {&source, given.indexOffset},
                  {&source, given.valueOffset},
                  first,
                  first + given.count};
    reads[i] = {
        .base = {given.has(2) ? nullptr : &source, given.offset},
        .stride = given.stride,
        .layout = layout,
        .sparse = given.has(3) ? &patches[i] : nullptr,
        .vertexCount = given.has(4) ? std::optional<uint64_t>(given.vertexCount) : std::nullopt,
        .output = outputs.emplace_back(Buffer::zeroed(given.count * layout.decodedBytes())).bytes(),
    };
  }
  std::vector<Buffer> decoded;
  fuzz::run([&] {
    decodeAccessors(reads);
    decoded = std::move(outputs);
  });
  return decoded;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < sizeof(Descriptions)) return 0;
  const MemorySource source(Bytes(data, size).subspan(sizeof(Descriptions)));
  const auto decodeWith = [&](SimdLevel level) {
    capSimdLevel(level);
    return decode(load<Descriptions>(data), source);
  };
  const auto same = [](const Buffer& a, const Buffer& b) {
    return a.size() == 0 || std::memcmp(a.data(), b.data(), a.size()) == 0;
  };
  const std::vector<Buffer> scalar = decodeWith(SimdLevel::Scalar);
  for (const SimdLevel level : {SimdLevel::Vector128, SimdLevel::Vector256}) {
    if (!std::ranges::equal(scalar, decodeWith(level), same)) std::abort();
  }
  return 0;
}
