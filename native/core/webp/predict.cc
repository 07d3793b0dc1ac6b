#include "core/webp/predict.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <vector>

#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"
#include "core/webp/entropy.h"

namespace meshlode::webp {
namespace {

constexpr size_t kTileSide = size_t{1} << kTileBits;
constexpr unsigned kMostTolerance = 8;
// An edge counts as no more noise than this, as it hides nothing beside it.
constexpr int kMostNoise = 12;

// By their numbers in RFC 9649, 3.5.1.
enum class Predictor : uint8_t { Left = 1, Top = 2, Mean = 7, Gradient = 12 };
constexpr std::array kPredictors{Predictor::Mean, Predictor::Left, Predictor::Top, Predictor::Gradient};

constexpr int guess(Predictor predictor, int left, int top, int corner) {
  if (predictor == Predictor::Mean) return (left + top) / 2;
  if (predictor == Predictor::Gradient) return std::clamp(left + top - corner, 0, 255);
  return predictor == Predictor::Left ? left : top;
}

// For each channel.
using Tolerances = std::array<uint8_t, 4>;

struct TileCoding {
  Predictor predictor;
  Tolerances tolerances;
};

// Sums down a row of tiles, for each byte of a row of pixels.
class TileRow {
 public:
  TileRow(const Image& image, size_t tileRow)
      : image_(image), stride_(4 * image.width), first_(&image.rgba[tileRow * kTileSide * stride_]) {
    const size_t rows = std::min(kTileSide, image.height - tileRow * kTileSide);
    for (size_t row = tileRow == 0 ? 1 : 0; row < rows; ++row) add(first_ + row * stride_);
  }

  [[nodiscard]] TileCoding codingOf(size_t tile, Tolerance tolerance) const {
    // The gradient suffers most from rounded neighbours.
    std::array<unsigned, kPredictors.size()> misses{0, 0, 0, kTileSide * kTileSide / 2};
    std::array<unsigned, 4> noise{};
    std::array<unsigned, 4> changes{};
    const size_t begin = 4 * kTileSide * tile;
    for (size_t at = begin; at < std::min(begin + 4 * kTileSide, stride_); ++at) {
      if (at % 4 == 3 && !image_.hasAlpha) continue;
      for (size_t one = 0; one < misses.size(); ++one) misses[one] += misses_[one][at];
      noise[at % 4] += noise_[at];
      changes[at % 4] |= changes_[at] | (first_[at] ^ first_[begin + at % 4]);
    }
    TileCoding coding{kPredictors[static_cast<size_t>(std::ranges::min_element(misses) - misses.begin())],
                      {}};
    for (size_t channel = 0; channel < 4; ++channel) {
      const unsigned mean = noise[channel] / (kTileSide * kTileSide);
      const unsigned hidden = std::clamp(mean >= 5   ? 8U
                                         : mean >= 2 ? 4U
                                                     : 0U,
                                         tolerance.smooth, tolerance.noisy);
      coding.tolerances[channel] = static_cast<uint8_t>(changes[channel] == 0 ? 0 : hidden);
    }
    return coding;
  }

 private:
  using Sums = std::vector<uint16_t>;

  void add(const uint8_t* row) {
    addEach(noise_, row, [](int value, int left, int top, int corner) {
      return std::min(std::abs(value - left - top + corner), kMostNoise);
    });
    addMisses<0>(row);
    addMisses<1>(row);
    addMisses<2>(row);
    addMisses<3>(row);
    for (size_t at = 0; at < changes_.size(); ++at) changes_[at] |= row[at] ^ first_[at];
  }

  template <size_t kOne>
  void addMisses(const uint8_t* row) {
    addEach(misses_[kOne], row, [](int value, int left, int top, int corner) {
      return std::abs(value - guess(kPredictors[kOne], left, top, corner));
    });
  }

  template <typename Measure>
  static void addEach(Sums& sums, const uint8_t* row, Measure measure) {
    const uint8_t* const above = row - sums.size();
    for (size_t at = 4; at < sums.size(); ++at)
      sums[at] += static_cast<uint16_t>(measure(row[at], row[at - 4], above[at], above[at - 4]));
  }

  const Image& image_;
  size_t stride_;
  const uint8_t* first_;
  std::array<Sums, kPredictors.size()> misses_{Sums(stride_), Sums(stride_), Sums(stride_), Sums(stride_)};
  Sums noise_ = Sums(stride_);
  Sums changes_ = Sums(stride_);
};

// By tolerance and by 255 plus a difference: the nearest multiple of twice the tolerance, with ties towards
// zero.
constexpr auto kRounded = [] {
  std::array<std::array<int16_t, 511>, kMostTolerance + 1> table{};
  for (size_t tolerance = 0; tolerance < table.size(); ++tolerance) {
    for (size_t size = 0; size < 256; ++size) {
      const size_t step = 2 * tolerance;
      const auto rounded = static_cast<int16_t>(step == 0 ? size : (size + tolerance - 1) / step * step);
      table[tolerance][255 + size] = rounded;
      table[tolerance][255 - size] = static_cast<int16_t>(-rounded);
    }
  }
  return table;
}();

using Decoded = std::array<int, 4>;

// One row, and the one above it, as a decoder will have them. Each has a pixel before its first.
class RowCoder {
 public:
  explicit RowCoder(const Image& image) : image_(image), row_(image.width + 1), above_(image.width + 1) {}

  void code(size_t y, std::span<const TileCoding> tiles, uint32_t* residuals) {
    std::swap(row_, above_);
    // With this before it, any predictor gives the first pixel what the format demands: the one above, or
    // black.
    row_[0] = above_[0] = y == 0 ? Decoded{0, 0, 0, 255} : above_[1];
    for (size_t tile = 0; tile < tiles.size(); ++tile) {
      const auto [predictor, tolerances] = tiles[tile];
      const auto codeTile = y == 0 || predictor == Predictor::Left ? &RowCoder::codeTile<Predictor::Left>
                            : predictor == Predictor::Top          ? &RowCoder::codeTile<Predictor::Top>
                            : predictor == Predictor::Mean         ? &RowCoder::codeTile<Predictor::Mean>
                                                                   : &RowCoder::codeTile<Predictor::Gradient>;
      (this->*codeTile)(&image_.rgba[4 * y * image_.width], tile * kTileSide, tolerances, residuals);
    }
  }

 private:
  template <Predictor kPredictor>
  void codeTile(const uint8_t* source, size_t begin, Tolerances tolerances, uint32_t* residuals) {
    const size_t end = std::min(begin + kTileSide, image_.width);
    const bool hasAlpha = image_.hasAlpha;
    Decoded pixel = row_[begin];
    for (size_t x = begin; x < end; ++x) {
      const auto residualOf = [&](size_t channel) {
        const int guessed = guess(kPredictor, pixel[channel], above_[x + 1][channel], above_[x][channel]);
        const int value = source[4 * x + channel];
        // What is quite clear or quite opaque stays so.
        const size_t tolerance = channel == 3 && value % 255 == 0 ? 0 : tolerances[channel];
        const int difference = 255 + value - guessed;
        pixel[channel] = std::clamp(guessed + kRounded[tolerance][static_cast<size_t>(difference)], 0, 255);
        return static_cast<uint32_t>(pixel[channel] - guessed) & 255;
      };
      residuals[x] =
          (hasAlpha ? residualOf(3) << 24 : 0) | residualOf(0) << 16 | residualOf(1) << 8 | residualOf(2);
      row_[x + 1] = pixel;
    }
  }

  const Image& image_;
  std::vector<Decoded> row_;
  std::vector<Decoded> above_;
};

// Tiles with the same tolerances have the same residuals to code. Too few tiles would not pay for their
// codes.
Array<uint32_t> groupTiles(std::span<const TileCoding> tiles) {
  constexpr size_t kLeastTiles = 2048;
  Array<uint32_t> groups(tiles.size(), 0);
  if (tiles.size() < kLeastTiles) return groups;
  std::map<uint32_t, uint32_t> numbers;
  for (size_t tile = 0; tile < tiles.size(); ++tile) {
    const auto key = load<uint32_t>(tiles[tile].tolerances.data());
    groups[tile] = numbers.try_emplace(key, static_cast<uint32_t>(numbers.size())).first->second << 8;
  }
  return groups;
}

}  // namespace

Prediction predict(const Image& image, Tolerance tolerance) {
  if (tolerance.smooth > tolerance.noisy || tolerance.noisy > kMostTolerance)
    fail(ErrorCode::InvalidArgument, "values cannot move by ", tolerance.smooth, " to ", tolerance.noisy);
  const size_t across = tilesAlong(image.width);
  const Array<TileCoding> tiles(across * tilesAlong(image.height));
  parallelFor(tilesAlong(image.height), [&](size_t tileRow) {
    const TileRow sums(image, tileRow);
    for (size_t tile = 0; tile < across; ++tile)
      tiles[tileRow * across + tile] = sums.codingOf(tile, tolerance);
  });

  Prediction prediction{Array<uint32_t>(image.width * image.height), Array<uint32_t>(tiles.size()),
                        groupTiles(tiles.span())};
  for (size_t tile = 0; tile < tiles.size(); ++tile)
    prediction.predictors[tile] = static_cast<uint32_t>(tiles[tile].predictor) << 8;
  RowCoder coder(image);
  for (size_t y = 0; y < image.height; ++y) {
    checkpoint();
    coder.code(y, tiles.span().subspan(y / kTileSide * across, across),
               &prediction.residuals[y * image.width]);
  }
  return prediction;
}

}  // namespace meshlode::webp
