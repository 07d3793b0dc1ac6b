// PLY, in ASCII and both byte orders: faces, triangle strips, edges, or without any of them a point cloud.
#pragma once

#include "core/formats/model.h"
#include "core/runtime/source.h"

namespace meshlode::formats {

// Model::references holds the names in "TextureFile" comments. A primitive's material is one of them.
// Progress is in bytes.
Model readPly(const Source& source, const ReadOptions& options);

}  // namespace meshlode::formats
