#include "addon/operation.h"
#include "core/runtime/siphash.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// Each row of the table is an input, an offset, a length, and a number that varies the key.
const Operation digest("digest", [](const Value& request) -> Value {
  constexpr size_t kRowLength = 4;
  const std::span<const Value> inputs = request["inputs"].list();
  const auto table = request["table"].span<const double>();
  const Bytes secret = request["key"].span<const uint8_t>();
  if (secret.size() != sizeof(Digest)) fail(ErrorCode::InvalidArgument, "a key has 16 bytes");
  const auto key = load<Digest>(secret.data());

  const size_t count = table.size() / kRowLength;
  Buffer digests(count * sizeof(Digest));
  parallelRanges(count, count / 8 + 1, [&](size_t begin, size_t end) {
    for (size_t item = begin; item < end; ++item) {
      const auto field = [&](size_t column) { return toCount(table[item * kRowLength + column]); };
      const auto [input, offset, length] = std::array{field(0), field(1), field(2)};
      if (input >= inputs.size() || !fitsWithin(offset, length, inputs[input].array().bytes.size()))
        fail(ErrorCode::InvalidArgument, "a range lies outside its input");
      const Bytes bytes = inputs[input].array().bytes.subspan(offset, length);
      store(digests.data() + item * sizeof(Digest), sipHash(bytes, {key[0] ^ field(3), key[1]}));
    }
  });
  return digests;
});

}  // namespace
}  // namespace meshlode::addon
