// The tokens of JSON (RFC 8259). Each function checks one and moves the cursor past it.
#pragma once

#include <string_view>

#include "core/json/cursor.h"

namespace meshlode::json {

// Throws Truncated at the end of the text, and otherwise InvalidJson.
[[noreturn]] void failExpecting(Cursor& cursor, std::string_view expected);

int dropSpaceRun(Cursor& cursor);

// Returns the byte after the white space. NUL counts as such: exporters pad GLB chunks with it.
inline int dropSpace(Cursor& cursor) {
  const int next = cursor.peek();
  return next > ' ' ? next : dropSpaceRun(cursor);
}

// From the opening quote.
void keepString(Cursor& cursor);

// A number, true, false or null.
void keepScalar(Cursor& cursor);

}  // namespace meshlode::json
