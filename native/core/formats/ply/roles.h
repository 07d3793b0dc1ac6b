// What each element and property of a PLY file means to us, by its name.
#pragma once

#include "core/formats/ply/header.h"

namespace meshlode::formats {

// Sets the uses, roles and columns, and drops the elements that hold nothing.
void interpret(PlyHeader& header);

}  // namespace meshlode::formats
