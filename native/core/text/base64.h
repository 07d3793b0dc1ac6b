// Base64 as it stands in a data URI inside a JSON string: both alphabets, with JSON escapes, percent-encoding
// and line breaks. Those make offsets irregular, so the text is addressed in blocks whose starts were noted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/runtime/bytes.h"
#include "core/runtime/source.h"

namespace meshlode::base64 {

inline constexpr size_t kBlockDigits = size_t{64} << 10;
inline constexpr size_t kBlockBytes = kBlockDigits / 4 * 3;
// The most text that one character takes: \u0025\u0032\u0042 is "%2B", which is "+".
inline constexpr size_t kLongestCharacter = 18;

struct Character {
  uint8_t value;
  size_t length;

  // Anything else counts as a digit, and is refused when decoded if it is none.
  [[nodiscard]] bool isFiller() const { return value <= ' ' || value == '='; }
};

// The first character of text that is not empty, with its escapes undone.
Character firstCharacter(Bytes text);

// How many leading bytes are neither escapes, filler nor the closing quote.
size_t plainLength(Bytes text);

// Fills `output` with the decoded bytes from `skip` on. Block i is text[bounds[i], bounds[i + 1]).
void decode(const Source& text, std::span<const uint64_t> bounds, uint64_t skip, MutableBytes output);

}  // namespace meshlode::base64
