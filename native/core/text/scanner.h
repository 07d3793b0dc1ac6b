// Reads the words and numbers of a chunk, line by line. Lines end in LF, CRLF or CR; every other control
// character counts as a space.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/runtime/error.h"
#include "core/text/number.h"
#include "core/text/text_file.h"

namespace meshlode {

constexpr bool isLineBreak(char character) { return character == '\n' || character == '\r'; }

// Whether the word is the keyword in any letter case.
constexpr bool isKeyword(std::string_view word, std::string_view lowerCase) {
  if (word.size() != lowerCase.size()) return false;
  for (size_t i = 0; i < word.size(); ++i) {
    if ((word[i] >= 'A' && word[i] <= 'Z' ? word[i] | 0x20 : word[i]) != lowerCase[i]) return false;
  }
  return true;
}

// The same for several, which are separated by spaces.
constexpr bool isOneOf(std::string_view word, std::string_view names) {
  for (size_t start = 0; start < names.size();) {
    const size_t end = std::min(names.find(' ', start), names.size());
    if (isKeyword(word, names.substr(start, end - start))) return true;
    start = end + 1;
  }
  return false;
}

// Text from a file, quoted and cut to suit a message.
inline std::string quoted(std::string_view text) {
  constexpr size_t kShown = 40;
  return describe('"', text.substr(0, kShown), text.size() > kShown ? "...\"" : "\"");
}

// The first character at or after `at` that is below `bound`, which is at most 128.
inline const char* findBelow(const char* at, uint8_t bound) {
  for (;; at += 8) {
    const auto bytes = load<uint64_t>(at);
    const uint64_t found = (bytes - inEveryByte(bound)) & ~bytes & inEveryByte(0x80);
    if (found != 0) return at + (std::countr_zero(found) >> 3);
  }
}

inline const char* skipBlanks(const char* at) {
  while (*at == ' ') ++at;
  while (isSeparator(*at) && !isLineBreak(*at)) ++at;
  return at;
}

class Scanner {
 public:
  // Bad syntax is reported as `code`, with a line that counts from the chunk's start.
  Scanner(const TextChunk& chunk, ErrorCode code)
      : at_(chunk.begin), end_(chunk.end), unterminated_(chunk.unterminated), code_(code) {}

  [[nodiscard]] bool done() const { return at_ >= end_; }
  [[nodiscard]] uint64_t line() const { return line_; }
  [[nodiscard]] const char* position() const { return at_; }
  void moveTo(const char* position) { at_ = position; }

  // The next character that is not blank.
  char peek() {
    at_ = skipBlanks(at_);
    return *at_;
  }

  bool atLineEnd() { return isLineBreak(peek()); }

  // Whether nothing is left of a file that lacks its last line break. A fault there is taken for a cut.
  [[nodiscard]] bool atCut() const { return unterminated_ && skipBlanks(at_) + 1 == end_; }

  // Files that were joined end to end keep theirs.
  void skipByteOrderMark() {
    if ((load<uint32_t>(at_) & 0xFFFFFF) == 0xBFBBEF) at_ += 3;
  }

  void nextLine() {
    const char* const end = lineEnd();
    at_ = end + (end[0] == '\r' && end[1] == '\n' ? 2 : 1);
    ++line_;
  }

  // Empty at the end of a line.
  std::string_view word() {
    const char* const start = skipBlanks(at_);
    at_ = findBelow(start, ' ' + 1);
    return {start, static_cast<size_t>(at_ - start)};
  }

  // Without the blanks around it.
  std::string_view restOfLine() {
    const char* const start = skipBlanks(at_);
    const char* end = at_ = lineEnd();
    while (end > start && isSeparator(end[-1])) --end;
    return {start, static_cast<size_t>(end - start)};
  }

  // Reads the next word if it is a number. A comment may follow at once.
  template <typename Real>
  [[gnu::always_inline]] bool tryNumber(Real& value) {
    const char* const start = skipBlanks(at_);
    const char* const end = parseFloat(start, value);
    if (end == start || (!isSeparator(*end) && *end != '#')) return false;
    at_ = end;
    return true;
  }

  [[gnu::always_inline]] float number() {
    float value = 0;
    if (!tryNumber(value)) expected("a number");
    return value;
  }

  // Rejects the next word.
  [[noreturn, gnu::cold, gnu::noinline]] void expected(std::string_view what) {
    const std::string_view found = word();
    reject(describe("expected ", what, ", not ", found.empty() ? "the end of the line" : quoted(found)));
  }

  [[noreturn, gnu::cold, gnu::noinline]] void reject(const std::string& reason) const {
    if (atCut()) {
      failAt({.line = line_}, ErrorCode::Truncated, "the file is cut off: ", reason);
    }
    failAt({.line = line_}, code_, reason);
  }

 private:
  [[nodiscard]] const char* lineEnd() const {
    const char* at = at_;
    while (!isLineBreak(*at)) at = findBelow(at + 1, '\r' + 1);
    return at;
  }

  const char* at_;
  const char* end_;
  uint64_t line_ = 1;
  bool unterminated_;
  ErrorCode code_;
};

}  // namespace meshlode
