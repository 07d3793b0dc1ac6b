#include "core/webp/encode.h"

#include <algorithm>
#include <string_view>

#include "core/webp/entropy.h"

namespace meshlode::webp {
namespace {

constexpr unsigned kSideBits = 14;

Buffer inContainer(Bytes stream) {
  constexpr std::string_view kHeader = "RIFF....WEBPVP8L....";
  const size_t padded = stream.size() + stream.size() % 2;
  Buffer file = Buffer::zeroed(kHeader.size() + padded);
  std::ranges::copy(stream, std::ranges::copy(kHeader, file.data()).out);
  store(file.data() + 4, static_cast<uint32_t>(file.size() - 8));
  store(file.data() + 16, static_cast<uint32_t>(stream.size()));
  return file;
}

}  // namespace

Buffer encode(const Image& image, Tolerance tolerance) {
  const auto [rgba, width, height, hasAlpha] = image;
  if ((width - 1) >> kSideBits != 0 || (height - 1) >> kSideBits != 0 || rgba.size() != 4 * width * height)
    fail(ErrorCode::InvalidArgument, rgba.size(), " bytes are no WebP of ", width, " by ", height, " pixels");
  const auto [residuals, predictors, groups] = predict(image, tolerance);
  const size_t across = tilesAlong(width);
  const Plane main{residuals.span(), width};
  const Plane ofPredictors{predictors.span(), across};
  const Plane ofGroups{groups.span(), across};

  BitWriter out(64 + mostBits(ofPredictors, {}) + mostBits(ofGroups, {}) + mostBits(main, ofGroups));
  out.write(0x2F, 8);  // The signature.
  out.write(static_cast<uint32_t>(width - 1), kSideBits);
  out.write(static_cast<uint32_t>(height - 1), kSideBits);
  out.write(hasAlpha ? 1 : 0, 1);
  out.write(0, 3);  // The version.
  out.write(1, 1);  // A transform follows,
  out.write(0, 2);  // that of predictors.
  out.write(kTileBits - 2, 3);
  writeTileImage(out, ofPredictors);
  out.write(0, 1);  // No other follows.
  writeMainImage(out, main, ofGroups);
  return inContainer(out.written());
}

}  // namespace meshlode::webp
