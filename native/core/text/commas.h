// Commas in lines of numbers. Most are decimal ones, as in "v 1,5 2 3", but some files part their numbers
// with them, as in "v 1.5, 2, 3" or "v 1.5,2,3".
#pragma once

#include "core/text/text_file.h"

namespace meshlode {

// Whether some line of numbers has a comma that cannot be a decimal one.
bool partsNumbersWithCommas(const TextChunk& text);

// Blanks the commas of lines of numbers that come before a blank, or all if a line has nothing else between
// its numbers. Lines with names stay as they are.
void blankCommas(TextChunk& text);

}  // namespace meshlode
