#include "core/text/base64_encode.h"

#include <algorithm>
#include <array>
#include <string_view>

#include "core/runtime/thread_pool.h"

namespace meshlode::base64 {
namespace {

constexpr size_t kGrain = size_t{1} << 16;
constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

// The two digits of each twelve bits.
constexpr auto kPairs = [] {
  std::array<std::array<char, 2>, 4096> pairs{};
  for (size_t bits = 0; bits < pairs.size(); ++bits) pairs[bits] = {kDigits[bits >> 6], kDigits[bits & 63]};
  return pairs;
}();

void encodeGroup(const uint8_t* from, uint8_t* to) {
  const uint32_t bits = uint32_t{from[0]} << 16 | uint32_t{from[1]} << 8 | from[2];
  store(to, kPairs[bits >> 12]);
  store(to + 2, kPairs[bits & 4095]);
}

}  // namespace

Buffer encode(Bytes bytes) {
  const size_t groups = bytes.size() / 3;
  Buffer text(checkedMultiply(divideRoundingUp(bytes.size(), size_t{3}), size_t{4}));
  parallelRanges(groups, kGrain, [from = bytes.data(), to = text.data()](size_t begin, size_t end) {
    for (size_t group = begin; group < end; ++group) encodeGroup(from + 3 * group, to + 4 * group);
  });

  const Bytes rest = bytes.subspan(3 * groups);
  if (!rest.empty()) {
    const std::array<uint8_t, 3> last{rest[0], rest.size() > 1 ? rest[1] : uint8_t{0}, 0};
    encodeGroup(last.data(), text.data() + 4 * groups);
    std::fill(text.data() + 4 * groups + rest.size() + 1, text.data() + text.size(), uint8_t{'='});
  }
  return text;
}

}  // namespace meshlode::base64
