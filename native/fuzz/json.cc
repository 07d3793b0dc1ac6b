// A glTF's JSON: the scan, and then every data URI that it found. The first byte sets the size of the pieces.
#include <algorithm>

#include "core/json/scan.h"
#include "core/text/base64.h"
#include "fuzz/target.h"

using namespace meshlode;

// Each piece must be JSON in its turn.
static void checkPieces(Bytes block) try {
  while (!block.empty()) {
    const auto length = static_cast<size_t>(std::find(block.begin(), block.end(), '\n') - block.begin());
    json::scan(MemorySource(block.first(length)), {}, SIZE_MAX / 2);
    block = block.subspan(length + 1);
  }
} catch (const Error&) {
  std::abort();
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  return fuzz::run([&] {
    const Bytes text(data + 1, size - 1);
    const json::Scan scan = json::scan(MemorySource(text), fuzz::kLimits, data[0]);

    for (const Buffer& block : scan.blocks) checkPieces(block.bytes());
    const MemorySource source(scan.transcoded.size() != 0 ? scan.transcoded.bytes() : text);
    for (const json::Payload& payload : scan.payloads) {
      base64::decode(source, std::span(scan.blockBounds).subspan(payload.firstBound), 0,
                     Buffer(payload.decodedBytes).bytes());
    }
  });
}
