// Reduces the channels of a tree of nodes together, so that no point that they move strays beyond a distance.
//
// The error is measured in the scene, at points that stand in for the vertices, as in Frechette's Animation
// Compression Library. A skinned vertex is a blend of points within its joints' boxes, so it strays no
// further than their corners do.
#pragma once

#include <array>

#include "core/keyframes/reduce.h"
#include "core/mesh/vector.h"

namespace meshlode::keyframes {

struct Transform {
  std::array<double, 3> translation{};
  std::array<double, 4> rotation{0, 0, 0, 1};
  std::array<double, 3> scale{1, 1, 1};
};

// A node that some animation moves.
struct Bone {
  // An earlier bone; the first has none.
  size_t parent = 0;
  // The nodes that never move between it and that bone, or the scene.
  mesh::Matrix between;
  Transform rest;
  // In its own space, around all that moves with it.
  mesh::Box box;
};

struct BoneChannel {
  size_t bone = 0;
  Channel channel;
};

// One for each channel. None is of morph weights, and no two have the same bone and path.
std::vector<Reduction> reduceSkeleton(std::span<const Bone> bones, std::span<const BoneChannel> channels,
                                      double distance, const Costs& costs);

// The same for morph weights, whose reaches are distances in the scene.
Reduction reduceWeights(const Channel& channel, double distance, const Costs& costs);

}  // namespace meshlode::keyframes
