// Two bytes each for the width and the height, and one each for the two tolerances and for whether there is
// alpha. The rest is pixels, repeated as often as it takes. Undoing the prediction must give each value
// within the tolerance.
#include <algorithm>
#include <vector>

#include "core/webp/encode.h"
#include "core/webp/entropy.h"
#include "fuzz/target.h"

using namespace meshlode;

namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

// As RFC 9649 has it, for one channel.
int predicted(uint32_t mode, int left, int top, int corner) {
  if (mode == 1) return left;
  if (mode == 2) return top;
  if (mode == 7) return (left + top) / 2;
  require(mode == 12);
  return std::clamp(left + top - corner, 0, 255);
}

// `shift` is the channel's place in a residual.
void checkChannel(const webp::Image& image, const webp::Prediction& prediction, size_t channel,
                  unsigned shift, int tolerance) {
  const size_t width = image.width;
  const bool isAlpha = channel == 3;
  std::vector<uint8_t> values(width * image.height);
  for (size_t at = 0; at < values.size(); ++at) {
    const size_t x = at % width;
    const size_t y = at / width;
    const size_t tile = (y >> webp::kTileBits) * webp::tilesAlong(width) + (x >> webp::kTileBits);
    const int guess = at == 0  ? (isAlpha ? 255 : 0)
                      : y == 0 ? values[at - 1]
                      : x == 0 ? values[at - width]
                               : predicted(prediction.predictors[tile] >> 8, values[at - 1],
                                           values[at - width], values[at - width - 1]);
    values[at] = static_cast<uint8_t>(static_cast<uint32_t>(guess) + (prediction.residuals[at] >> shift));
    const int source = isAlpha && !image.hasAlpha ? 255 : image.rgba[4 * at + channel];
    require(std::abs(values[at] - source) <= (isAlpha && source % 255 == 0 ? 0 : tolerance));
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  constexpr size_t kHeaderBytes = 7;
  // A long, thin image of this size has enough tiles for them to be put in groups.
  constexpr size_t kMostPixels = size_t{1} << 16;
  if (size <= kHeaderBytes) return 0;
  const size_t width = load<uint16_t>(data);
  const size_t height = std::min<size_t>(load<uint16_t>(data + 2), kMostPixels / std::max<size_t>(width, 1));
  std::vector<uint8_t> rgba(4 * width * height);
  for (size_t at = 0; at < rgba.size(); ++at) rgba[at] = data[kHeaderBytes + at % (size - kHeaderBytes)];
  const webp::Image image{rgba, width, height, (data[6] & 1) != 0};
  const webp::Tolerance tolerance{data[4] % 10U, data[5] % 10U};
  return fuzz::run([&] {
    const Buffer file = webp::encode(image, tolerance);
    require(file.size() % 2 == 0 && load<uint32_t>(file.data() + 4) == file.size() - 8);
    const webp::Prediction prediction = webp::predict(image, tolerance);
    size_t channel = 0;
    for (const unsigned shift : {16U, 8U, 0U, 24U})
      checkChannel(image, prediction, channel++, shift, static_cast<int>(tolerance.noisy));
  });
}
