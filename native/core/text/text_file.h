// A text file as chunks of whole lines, each of which can be read without the others.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/runtime/buffer.h"
#include "core/runtime/source.h"
#include "core/text/encoding.h"

namespace meshlode {

// A private copy of some lines, UTF-16 turned into UTF-8. Unless it is empty it ends in a line break, and
// it may be read up to kPadding bytes past its end.
struct TextChunk {
  static constexpr size_t kPadding = 32;

  Buffer buffer;
  char* begin = nullptr;
  char* end = nullptr;
  // The last line break is ours: the file ends without one.
  bool unterminated = false;
};

// The start of a file, such as its header, as one chunk.
TextChunk decodeText(Bytes head);

// The whole lines among the first `bytes` of a file.
TextChunk readFirstLines(const Source& source, size_t bytes);

// See core/text/commas.h.
enum class Commas : uint8_t { Decimal, BetweenNumbers };

enum class Continuation : uint8_t {
  None,
  // A line that ends in a backslash is joined to the next. Blank lines follow, so that lines keep their
  // numbers.
  Backslash,
};

class TextFile {
 public:
  static constexpr size_t kMaxLineBytes = size_t{64} << 20;

  // `chunkBytes` is even. A chunk holds the lines that start within its share of the file.
  TextFile(const Source& source, size_t chunkBytes, Commas commas = Commas::Decimal,
           Continuation continuation = Continuation::None);

  [[nodiscard]] size_t chunkCount() const;
  [[nodiscard]] TextChunk chunk(size_t index) const;
  // The size of a chunk's share, for progress.
  [[nodiscard]] size_t shareOf(size_t index) const;

 private:
  const Source& source_;
  size_t chunkBytes_;
  Commas commas_;
  Continuation continuation_;
  TextStart start_;
};

}  // namespace meshlode
