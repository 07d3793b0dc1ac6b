// Deflate64, method 9 of ZIP, which Windows uses for large files and zlib does not read. It is Deflate (RFC
// 1951) with a window of 64 KiB, two more distance codes, and a last length code of 16 extra bits.
#pragma once

#include <array>
#include <cstdint>

#include "core/runtime/buffer.h"
#include "core/runtime/bytes.h"

namespace meshlode::deflate64 {

inline constexpr size_t kWindowBytes = size_t{1} << 16;
// An input that is not the last needs at least this much for a call to make progress.
inline constexpr size_t kLeastInputBytes = 1024;
inline constexpr size_t kLiteralCodes = 288;
inline constexpr size_t kDistanceCodes = 32;

enum class Stage : uint8_t { Header, Stored, Coded, Done };

// Where in a stream a call stopped. All zeros is the start. The host keeps it, so any value is safe.
struct Cursor {
  uint16_t storedBytesLeft = 0;
  Stage stage = Stage::Header;
  uint8_t isLastBlock = 0;
  // Those of the next input byte that are already read.
  uint8_t usedBits = 0;
  uint8_t padding = 0;
  std::array<uint8_t, kLiteralCodes + kDistanceCodes> codeLengths{};
};

struct Piece {
  // A copy of the window, and then the new bytes.
  Buffer bytes;
  size_t consumed;
};

// Goes on from the cursor until the stream ends, the input runs low, or `wanted` new bytes are made; the last
// match may add to those. `window` is the end of the output so far. Throws InvalidArgument if the data is
// damaged.
Piece inflate(Cursor& cursor, Bytes input, bool isLastInput, Bytes window, size_t wanted);

}  // namespace meshlode::deflate64
