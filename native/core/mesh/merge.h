// Copying primitives, and their instances, into one list of triangles.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/mesh/topology.h"
#include "core/mesh/transform.h"

namespace meshlode::mesh {

// The arrays of the result. An empty one is not wanted.
struct MergeOutput {
  struct Channel {
    MutableBytes bytes;
    // Float32, or else the type that every part has.
    ComponentType type = ComponentType::Float32;
    size_t components = 1;
    // For floats that a part lacks; integers get zero.
    float fill = 0;
    Motion motion;
  };

  std::vector<Channel> channels;
  std::span<uint32_t> corners;
  std::span<int32_t> materials;
};

struct MergePart {
  Topology topology;
  // One for each channel of the output.
  std::vector<std::optional<Attribute>> attributes;
  // 16 column-major numbers for each instance.
  std::span<const double> matrices;
  // One for each face, or empty for 0. `materialOffset` is added to those that are not negative.
  std::span<const int32_t> materials;
  int32_t materialOffset = 0;
  // Where the first instance goes. The others follow it.
  size_t firstVertex = 0;
  size_t firstTriangle = 0;
};

// Writes the part's share of the output, so parts may run at once. Throws InvalidArgument if it does not fit.
void mergePart(const MergePart& part, const MergeOutput& output);

}  // namespace meshlode::mesh
