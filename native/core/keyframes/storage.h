// The forms in which the values of linear and step tracks are stored, and what they take in a file.
#pragma once

#include <optional>

#include "core/keyframes/track.h"
#include "core/runtime/buffer.h"

namespace meshlode::keyframes {

// About as far as the most bits turn a rotation, in radians.
inline constexpr double kFinestAngle = 1e-4;

// As the 16-bit integers that meshopt's quaternion filter gives, at the fewest bits that turn them by about
// the angle. It cannot be less than kFinestAngle.
Track withRoundedRotations(Track track, double angle);

// As floats that are multiples of a power of two, no more than the step. meshopt's exponential filter stores
// those exactly.
Track onBinaryGrid(Track track, double step);

// As normalised unsigned integers. Nothing if a value lies outside 0 to 1.
std::optional<Track> asFractions(Track track, ComponentType type);

// The values, in the track's type.
Buffer storedValues(const Track& track);

// Estimates, for choosing between two forms.
double valueBytes(const Track& track, bool isCompressed);
double timeBytes(const Track& track, bool isCompressed);

// The fewest bits at which the quaternion filter gives exactly these rotations. Zero if there are none.
int quaternionBits(std::span<const int16_t> rotations);

}  // namespace meshlode::keyframes
