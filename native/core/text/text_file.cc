#include "core/text/text_file.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>

#include "core/text/commas.h"

namespace meshlode {
namespace {

// How many blanks may stand between a backslash and the line break that it hides.
constexpr size_t kMaxTrailingBlanks = 16;
constexpr size_t kLookBehindBytes = 2 * (kMaxTrailingBlanks + 4);
constexpr size_t kFirstLookAheadBytes = 1024;

// Part of the file, in code units.
class Window {
 public:
  Window(Bytes bytes, Encoding encoding, bool endsFile)
      : bytes_(bytes), encoding_(encoding), step_(encoding == Encoding::Utf8 ? 1 : 2), endsFile_(endsFile) {}

  // The first byte offset in [from, to) at which a line starts.
  [[nodiscard]] std::optional<size_t> findLineStart(size_t from, size_t to, Continuation continuation) const {
    for (size_t at = from; at < to && at + step_ <= bytes_.size(); at += step_) {
      const uint32_t before = unitAt(at - step_);
      if (before != '\n' && (before != '\r' || unitAt(at) == '\n')) continue;
      if (continuation == Continuation::None || !followsBackslash(at - step_)) return at;
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<size_t> findChunkEnd(size_t from, Continuation continuation) const {
    const std::optional<size_t> start = findLineStart(from, bytes_.size(), continuation);
    return !start && endsFile_ ? bytes_.size() : start;
  }

  // `at` is the offset of the last unit of a line break.
  [[nodiscard]] bool followsBackslash(size_t at) const {
    if (at > 0 && unitAt(at) == '\n' && unitAt(at - step_) == '\r') at -= step_;
    for (size_t blanks = 0; blanks <= kMaxTrailingBlanks && at > 0; ++blanks) {
      at -= step_;
      if (unitAt(at) != ' ' && unitAt(at) != '\t') return unitAt(at) == '\\';
    }
    return false;
  }

 private:
  [[nodiscard]] uint32_t unitAt(size_t at) const {
    if (encoding_ == Encoding::Utf8) return bytes_[at];
    const size_t high = encoding_ == Encoding::Utf16Le ? 1 : 0;
    return uint32_t{bytes_[at + high]} << 8 | bytes_[at + 1 - high];
  }

  Bytes bytes_;
  Encoding encoding_;
  size_t step_;
  bool endsFile_;
};

// `text` lies in `buffer`, with room after it for a line break and the padding.
TextChunk makeChunk(Buffer buffer, MutableBytes text, Encoding encoding) {
  if (encoding != Encoding::Utf8) {
    Buffer utf8(text.size() / 2 * 3 + 1 + TextChunk::kPadding);
    text = utf8.bytes().first(utf16ToUtf8(text, encoding, true, utf8.bytes()).written);
    buffer = std::move(utf8);
  }
  char* const begin = reinterpret_cast<char*>(text.data());
  char* end = begin + text.size();
  const bool unterminated = !text.empty() && end[-1] != '\n' && end[-1] != '\r';
  if (unterminated) *end++ = '\n';
  std::memset(end, 0, TextChunk::kPadding);
  return {std::move(buffer), begin, end, unterminated};
}

// In Shift-JIS, GBK and Big5, the second byte of a character may be that of a backslash.
bool endsInTwoByteCharacter(std::string_view line) {
  const size_t backslash = line.rfind('\\');
  return backslash > 0 && static_cast<uint8_t>(line[backslash - 1]) > 0x80 && !isUtf8(line);
}

void joinContinuedLines(TextChunk& chunk) {
  const auto size = static_cast<size_t>(chunk.end - chunk.begin);
  if (size == 0 || std::memchr(chunk.begin, '\\', size) == nullptr) return;
  char* to = chunk.begin;
  size_t owedBreaks = 0;
  for (char* line = chunk.begin; line < chunk.end;) {
    char* const end = std::find_if(line, chunk.end, [](char unit) { return unit == '\n' || unit == '\r'; });
    char* const next = end + (end[0] == '\r' && end[1] == '\n' ? 2 : 1);
    const Window window({reinterpret_cast<uint8_t*>(line), static_cast<size_t>(next - line)}, Encoding::Utf8,
                        false);
    // A comment may well end in a Windows folder.
    const bool continued = window.followsBackslash(end - line) && std::find(line, end, '#') == end &&
                           !endsInTwoByteCharacter({line, end});
    std::memmove(to, line, end - line);
    to += end - line;
    ++owedBreaks;
    if (continued) {
      while (*--to != '\\') {
      }
      *to++ = ' ';
    }
    if (!continued || next == chunk.end) to = std::fill_n(to, std::exchange(owedBreaks, 0), '\n');
    line = next;
  }
  chunk.end = to;
  std::memset(to, 0, TextChunk::kPadding);
}

TextStart readStart(const Source& source) {
  std::array<uint8_t, 4> bytes{};
  const MutableBytes head = MutableBytes(bytes).first(std::min<uint64_t>(bytes.size(), source.size()));
  source.read(0, head);
  const auto mark = load<uint32_t>(bytes.data());
  if (head.size() == 4 && (mark == 0x0000FEFF || mark == 0xFFFE0000)) {
    fail(ErrorCode::UnsupportedFeature, "the text is in UTF-32: save it as UTF-8");
  }
  return detectEncoding(head);
}

}  // namespace

TextChunk decodeText(Bytes head) {
  const MemorySource source(head);
  return TextFile(source, roundUp(head.size() + 1, 2)).chunk(0);
}

TextChunk readFirstLines(const Source& source, size_t bytes) {
  Buffer scratch;
  TextChunk text = decodeText(source.view(0, std::min<uint64_t>(bytes, source.size()), scratch));
  if (bytes < source.size() && std::exchange(text.unterminated, false)) {
    for (--text.end; text.end > text.begin && text.end[-1] != '\n' && text.end[-1] != '\r';) --text.end;
  }
  return text;
}

TextFile::TextFile(const Source& source, size_t chunkBytes, Commas commas, Continuation continuation)
    : source_(source),
      chunkBytes_(chunkBytes),
      commas_(commas),
      continuation_(continuation),
      start_(readStart(source)) {}

size_t TextFile::chunkCount() const { return divideRoundingUp(source_.size() - start_.offset, chunkBytes_); }

size_t TextFile::shareOf(size_t index) const {
  return std::min<uint64_t>(chunkBytes_, source_.size() - start_.offset - uint64_t{index} * chunkBytes_);
}

TextChunk TextFile::chunk(size_t index) const {
  const uint64_t skipped = uint64_t{index} * chunkBytes_;
  const size_t shareStart = std::min<uint64_t>(skipped, kLookBehindBytes);
  const size_t shareEnd = shareStart + chunkBytes_;
  const uint64_t offset = start_.offset + skipped - shareStart;
  const uint64_t left = source_.size() - offset;

  for (size_t ahead = kFirstLookAheadBytes; ahead <= kMaxLineBytes; ahead *= 4) {
    const size_t length = std::min<uint64_t>(shareEnd + ahead, left);
    Buffer buffer(length + 1 + TextChunk::kPadding);
    const MutableBytes bytes = buffer.bytes().first(length);
    source_.read(offset, bytes);
    const Window window(bytes, start_.encoding, length == left);
    const std::optional<size_t> begin =
        index == 0 ? 0 : window.findLineStart(shareStart, shareEnd, continuation_);
    if (!begin) return {};
    const std::optional<size_t> end = window.findChunkEnd(shareEnd, continuation_);
    if (!end) continue;
    TextChunk chunk = makeChunk(std::move(buffer), bytes.subspan(*begin, *end - *begin), start_.encoding);
    if (continuation_ == Continuation::Backslash) joinContinuedLines(chunk);
    if (commas_ == Commas::BetweenNumbers) blankCommas(chunk);
    return chunk;
  }
  failAt({.offset = offset + shareEnd}, ErrorCode::LimitExceeded, "a line is longer than ",
         kMaxLineBytes >> 20, " MiB");
}

}  // namespace meshlode
