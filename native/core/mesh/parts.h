// The connected parts of a mesh.
#pragma once

#include "core/mesh/groups.h"

namespace meshlode::mesh {

// Groups the vertices that triangles join. One that no triangle uses is a part of its own.
Groups connectedParts(std::span<const uint32_t> corners, size_t vertexCount);

}  // namespace meshlode::mesh
