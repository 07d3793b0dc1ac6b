#include "core/json/tokens.h"

namespace meshlode::json {
namespace {

bool isDigit(int byte) { return byte >= '0' && byte <= '9'; }

bool isHexDigit(int byte) { return isDigit(byte) || ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'f'); }

bool isSpace(uint8_t byte) {
  return byte == ' ' || byte == '\n' || byte == '\r' || byte == '\t' || byte == 0;
}

bool keepIf(Cursor& cursor, char byte) {
  if (cursor.peek() != byte) return false;
  cursor.keep();
  return true;
}

void keepDigits(Cursor& cursor) {
  if (!isDigit(cursor.peek())) failExpecting(cursor, "a digit");
  do {
    cursor.keep();
  } while (isDigit(cursor.peek()));
}

void keepNumber(Cursor& cursor) {
  keepIf(cursor, '-');
  if (!keepIf(cursor, '0')) keepDigits(cursor);
  if (keepIf(cursor, '.')) keepDigits(cursor);
  if (keepIf(cursor, 'e') || keepIf(cursor, 'E')) {
    if (!keepIf(cursor, '+')) keepIf(cursor, '-');
    keepDigits(cursor);
  }
}

void keepWord(Cursor& cursor, std::string_view word) {
  for (const char letter : word) {
    if (!keepIf(cursor, letter)) failExpecting(cursor, word);
  }
}

// From after the backslash.
void keepEscape(Cursor& cursor) {
  if (keepIf(cursor, 'u')) {
    for (int i = 0; i < 4; ++i, cursor.keep()) {
      if (!isHexDigit(cursor.peek())) failExpecting(cursor, "a hexadecimal digit");
    }
    return;
  }
  for (const char letter : std::string_view("\"\\/bfnrt")) {
    if (keepIf(cursor, letter)) return;
  }
  failExpecting(cursor, "an escape such as \\\\ or \\n after the backslash");
}

}  // namespace

void failExpecting(Cursor& cursor, std::string_view expected) {
  const int found = cursor.peek();
  const Place place{.offset = cursor.offset()};
  if (found == Cursor::kEnd) failAt(place, ErrorCode::Truncated, "the JSON is cut off: expected ", expected);
  const bool isPrintable = found >= ' ' && found < 0x7F;
  failAt(place, ErrorCode::InvalidJson, "invalid JSON: expected ", expected, ", found ",
         isPrintable ? describe('\'', static_cast<char>(found), '\'') : describe("byte ", found));
}

int dropSpaceRun(Cursor& cursor) {
  for (;;) {
    const Bytes text = cursor.ahead(1);
    size_t length = 0;
    while (length < text.size() && isSpace(text[length])) ++length;
    cursor.drop(length);
    if (length < text.size() || text.empty()) return cursor.peek();
  }
}

void keepString(Cursor& cursor) {
  cursor.keep();
  for (;;) {
    const Bytes text = cursor.ahead(1);
    size_t length = 0;
    while (length < text.size() && text[length] >= ' ' && text[length] != '"' && text[length] != '\\')
      ++length;
    cursor.keep(length);
    if (length == text.size() && length != 0) continue;
    if (keepIf(cursor, '"')) return;
    if (!keepIf(cursor, '\\')) failExpecting(cursor, "the closing quote");
    keepEscape(cursor);
  }
}

void keepScalar(Cursor& cursor) {
  const int first = cursor.peek();
  if (isDigit(first) || first == '-') return keepNumber(cursor);
  if (first == 't') return keepWord(cursor, "true");
  if (first == 'f') return keepWord(cursor, "false");
  if (first == 'n') return keepWord(cursor, "null");
  failExpecting(cursor, "a value");
}

}  // namespace meshlode::json
