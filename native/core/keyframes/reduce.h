// The smallest form of one track that stays within a tolerance.
#pragma once

#include "core/keyframes/track.h"

namespace meshlode::keyframes {

// A track, and what bears on how it is reduced.
struct Channel {
  Track track;
  // The value that holds without the channel. Empty if it must stay.
  std::vector<float> rest;
  // For morph weights: how much a change of each counts.
  std::vector<double> reaches;
  // How many channels have the same times.
  size_t sharers = 1;
};

// What bytes cost in the file that is to be written.
struct Costs {
  // Whether meshopt compresses the keyframes.
  bool isCompressed = false;
  // The JSON of one more accessor.
  double accessorBytes = 0;
};

struct Reduction {
  enum class Kind : uint8_t { Moving, Constant, AtRest };

  Kind kind = Kind::Moving;
  // A constant has one keyframe.
  Track track;
};

// No morph weight changes by more than this, and no scale or angle in radians: so what is small keeps its
// motion.
inline constexpr double kGreatestChange = 0.01;

// Whether the values were rounded before, to a grid that suits the tolerance. Such a track should lose no
// more, or it would get worse each time.
bool isRounded(const Track& track, double tolerance);

// The tolerance is a distance for translations, an angle for rotations, the change of any one scale, and for
// weights the sum of their changes times their reaches. Values must be finite. With `keepValues`, only
// keyframes go.
Reduction reduce(const Channel& channel, double tolerance, bool keepValues, const Costs& costs);

}  // namespace meshlode::keyframes
