// A glTF's JSON: the scan, and then every data URI that it found. The first byte sets the size of the pieces.
#include "core/json/scan.h"
#include "core/text/base64.h"
#include "fuzz/target.h"

using namespace meshlode;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  return fuzz::run([&] {
    const Bytes text(data + 1, size - 1);
    const json::Scan scan = json::scan(MemorySource(text), fuzz::kLimits, data[0]);

    // Each piece must be JSON in its turn. It nests one level deeper than its source.
    for (const Buffer& piece : scan.pieces) {
      try {
        json::scan(MemorySource(piece.bytes()), {}, SIZE_MAX / 2);
      } catch (const Error&) {
        std::abort();
      }
    }
    const MemorySource source(scan.transcoded.size() != 0 ? scan.transcoded.bytes() : text);
    for (const json::Payload& payload : scan.payloads) {
      base64::decode(source, std::span(scan.blockBounds).subspan(payload.firstBound), 0,
                     Buffer(payload.decodedBytes).bytes());
    }
  });
}
