// Two 16-bit numbers, for the range to decode, then the text of a block. The text need not be the one that
// was scanned, since a file can change. A range must equal that part of the whole.
#include "core/text/base64.h"

#include <algorithm>
#include <array>

#include "fuzz/target.h"

using namespace meshlode;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  constexpr size_t kRangeBytes = 4;
  if (size < kRangeBytes) return 0;
  const size_t skip = load<uint16_t>(data);
  const size_t length = load<uint16_t>(data + 2);
  const MemorySource text(Bytes(data, size).subspan(kRangeBytes));
  // The second block is empty, so a range that runs on into it is cut off.
  const std::array<uint64_t, 3> bounds{0, text.size(), text.size()};

  return fuzz::run([&] {
    const Buffer part(length);
    base64::decode(text, bounds, skip, part.bytes());
    const Buffer whole(skip + length);
    base64::decode(text, bounds, 0, whole.bytes());
    if (!std::ranges::equal(part.bytes(), whole.bytes().subspan(skip))) std::abort();
  });
}
