// Five bytes of view (mode, filter, stride and a 16-bit count), then the stream. The scalar and the vector
// kernels must agree on every input.
#include <algorithm>
#include <optional>

#include "core/meshopt/decode.h"
#include "core/runtime/simd.h"
#include "fuzz/target.h"

using namespace meshlode;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  constexpr size_t kViewBytes = 5;
  if (size < kViewBytes) return 0;
  const meshopt::View view{
      .mode = static_cast<meshopt::Mode>(data[0] % 3),
      .filter = static_cast<meshopt::Filter>(data[1] % 5),
      .count = load<uint16_t>(data + 3),
      .byteStride = uint64_t{data[2]} * 2,
  };
  const Bytes stream(data + kViewBytes, size - kViewBytes);

  std::optional<Buffer> scalar;
  capSimdLevel(SimdLevel::Scalar);
  fuzz::run([&] { scalar = meshopt::decode(MemorySource(stream), view); });

  for (const SimdLevel level : {SimdLevel::Vector128, SimdLevel::Vector256}) {
    std::optional<Buffer> vector;
    capSimdLevel(level);
    fuzz::run([&] {
      Buffer output(scalar ? scalar->size() : std::min<uint64_t>(view.count * view.byteStride, 1 << 16));
      meshopt::decode(stream, view, output.bytes());
      vector = std::move(output);
    });

    if (scalar.has_value() != vector.has_value()) std::abort();
    if (scalar && vector && !std::ranges::equal(scalar->bytes(), vector->bytes())) std::abort();
  }
  return 0;
}
