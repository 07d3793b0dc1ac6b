// The records of PLY files, in text or in little-endian binary.
#pragma once

#include "core/formats/write/encode.h"
#include "core/formats/write/pen.h"

namespace meshlode::formats {

void writePlyRecords(const Section& section, const PlyLayout& layout, bool ascii, Pen& pen);

}  // namespace meshlode::formats
