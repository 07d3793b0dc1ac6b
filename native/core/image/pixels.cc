#include "core/image/pixels.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numbers>

#include "core/runtime/error.h"
#include "core/runtime/task.h"

namespace meshlode::image {
namespace {

template <typename Visit>
void forEachPixel(Bytes rgba, Visit visit) {
  constexpr size_t kBetweenCheckpoints = size_t{1} << 18;
  const size_t count = rgba.size() / 4;
  for (size_t first = 0; first < count; first += kBetweenCheckpoints) {
    checkpoint();
    const size_t end = std::min(count, first + kBetweenCheckpoints);
    for (size_t index = first; index < end; ++index) visit(index, load<Channels>(&rgba[4 * index]));
  }
}

// Of the vectors that two pixels stand for, which are 255 long if they are normals.
double dot(Channels a, Channels b) {
  int sum = 0;
  for (size_t axis = 0; axis < 3; ++axis) sum += (2 * a[axis] - 255) * (2 * b[axis] - 255);
  return sum;
}

}  // namespace

Survey survey(Bytes rgba) {
  Channels least{255, 255, 255, 255};
  Channels greatest{};
  int tint = 0;
  forEachPixel(rgba, [&](size_t, Channels pixel) {
    for (size_t channel = 0; channel < 4; ++channel) {
      least[channel] = std::min(least[channel], pixel[channel]);
      greatest[channel] = std::max(greatest[channel], pixel[channel]);
    }
    tint |= (pixel[0] ^ pixel[1]) | (pixel[0] ^ pixel[2]);
  });
  return {least, greatest, tint == 0};
}

Deviation deviation(Bytes original, Bytes changed) {
  if (original.size() != changed.size()) fail(ErrorCode::InvalidArgument, "the images differ in size");
  constexpr double kShortestSquared = 128 * 128;
  Channels greatest{};
  double leastCosine = 1;
  forEachPixel(original, [&](size_t index, Channels before) {
    const auto after = load<Channels>(&changed[4 * index]);
    for (size_t channel = 0; channel < 4; ++channel) {
      const auto difference = static_cast<uint8_t>(std::abs(before[channel] - after[channel]));
      greatest[channel] = std::max(greatest[channel], difference);
    }
    const double lengthSquared = dot(before, before);
    if (lengthSquared < kShortestSquared) return;
    leastCosine = std::min(leastCosine, dot(before, after) / std::sqrt(lengthSquared * dot(after, after)));
  });
  return {greatest, std::acos(std::max(leastCosine, -1.0)) * 180 / std::numbers::pi};
}

Buffer pack(Bytes rgba, size_t channels) {
  if (channels < 1 || channels > 4)
    fail(ErrorCode::InvalidArgument, "pixels cannot have ", channels, " channels");
  Buffer packed(rgba.size() / 4 * channels);
  uint8_t* next = packed.data();
  forEachPixel(rgba, [&](size_t, Channels pixel) {
    if (channels == 2) pixel[1] = pixel[3];
    for (size_t channel = 0; channel < channels; ++channel) *next++ = pixel[channel];
  });
  return packed;
}

void replaceColors(MutableBytes rgba, Bytes rgb, unsigned alpha) {
  if (rgba.size() / 4 != rgb.size() / 3) fail(ErrorCode::InvalidArgument, "the images differ in size");
  forEachPixel(rgba, [&](size_t index, Channels pixel) {
    if (pixel[3] < alpha) std::copy_n(&rgb[3 * index], 3, &rgba[4 * index]);
  });
}

}  // namespace meshlode::image
