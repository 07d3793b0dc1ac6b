// Byte-order marks and UTF-16, for every text format.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "core/runtime/bytes.h"

namespace meshlode {

enum class Encoding : uint8_t { Utf8, Utf16Le, Utf16Be };

struct TextStart {
  Encoding encoding;
  // The length of the byte-order mark, if there is one.
  size_t offset;
};

// Needs the first four bytes. Without a mark, UTF-16 is told by the zero bytes of leading ASCII.
TextStart detectEncoding(Bytes head);

// Whether each byte that starts a character has as many continuation bytes as it says, and no others occur.
bool isUtf8(std::string_view text);

struct Transcoded {
  size_t read;
  size_t written;
};

// `output` needs 3 bytes for every 2 of input. Unless `isLast`, a character that is cut off at the end is
// left unread for the next call. Lone surrogates become U+FFFD.
Transcoded utf16ToUtf8(Bytes input, Encoding encoding, bool isLast, MutableBytes output);

}  // namespace meshlode
