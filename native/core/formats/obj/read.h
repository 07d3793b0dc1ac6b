// Wavefront OBJ: polygons, lines and points. Free-form curves and surfaces are left out, with a warning.
#pragma once

#include "core/formats/model.h"
#include "core/runtime/source.h"

namespace meshlode::formats {

// Model::references holds the text of each `mtllib` statement. Progress is in bytes.
Model readObj(const Source& source, const ReadOptions& options);

}  // namespace meshlode::formats
