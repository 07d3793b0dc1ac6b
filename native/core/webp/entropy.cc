#include "core/webp/entropy.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>
#include <vector>

#include "core/runtime/task.h"

namespace meshlode::webp {
namespace {

// Each group has a code for each of these. Green also stands for the lengths of copies and for the cache.
enum Alphabet : uint8_t { Green, Red, Blue, Alpha, Distance, AlphabetCount };

constexpr unsigned kCacheBits = 10;
constexpr uint32_t kFirstLength = 256;
constexpr uint32_t kFirstCached = kFirstLength + 24;
constexpr std::array<size_t, AlphabetCount> kAlphabetSizes{kFirstCached + (1U << kCacheBits), 256, 256, 256,
                                                           40};

// Distance codes up to this one name pixels nearby: 1 the one above, and 2 the one to the left.
constexpr uint32_t kNearCodes = 120;
constexpr size_t kFurthestCopy = (size_t{1} << 20) - kNearCodes;
constexpr size_t kLongestCopy = 4096;

struct Copy {
  uint32_t start;
  uint32_t length;
  uint32_t distanceCode;
};

// Greedy LZ77, which tries the pixel to the left and one earlier place with the same hash. A pixel often
// takes only a bit or two, so short copies would not pay.
std::vector<Copy> findCopies(Plane image) {
  constexpr size_t kShortestRun = 12;
  constexpr size_t kShortestMatch = 32;
  constexpr size_t kHashed = 8;
  constexpr unsigned kHashBits = 16;
  const std::span<const uint32_t> pixels = image.pixels;
  std::vector<uint32_t> lastSeen(size_t{1} << kHashBits);
  std::vector<Copy> copies;
  for (size_t at = 1, steps = 0; at + kHashed <= pixels.size();) {
    if (++steps % kLongestCopy == 0) checkpoint();
    const auto lengthFrom = [&](size_t distance) {
      const auto ahead = pixels.subspan(at, std::min(kLongestCopy, pixels.size() - at));
      return static_cast<size_t>(std::mismatch(ahead.begin(), ahead.end(), &pixels[at - distance]).first -
                                 ahead.begin());
    };
    uint64_t hash = 0;
    for (size_t next = at; next < at + kHashed; next += 2)
      hash = (hash + (uint64_t{pixels[next]} << 32 | pixels[next + 1])) * 0x9E3779B97F4A7C15U;
    const size_t distance = at - std::exchange(lastSeen[hash >> (64 - kHashBits)], static_cast<uint32_t>(at));
    const size_t run = lengthFrom(1);
    const size_t match = distance <= kFurthestCopy ? lengthFrom(distance) : 0;
    const bool isMatch = match >= run + kShortestMatch;
    if (!isMatch && run < kShortestRun) {
      at += std::max<size_t>(run, 1);
      continue;
    }
    const size_t code = !isMatch ? 2 : distance == image.width ? 1 : distance + kNearCodes;
    copies.push_back({static_cast<uint32_t>(at), static_cast<uint32_t>(isMatch ? match : run),
                      static_cast<uint32_t>(code)});
    at += copies.back().length;
  }
  return copies;
}

// Calls `emit` with a group, an alphabet, a symbol, and the raw bits that follow it.
template <typename Emit>
void forEachSymbol(Plane image, Plane groups, std::span<const Copy> copies, Emit emit) {
  std::array<uint32_t, size_t{1} << kCacheBits> cache{};
  const auto slotOf = [](uint32_t pixel) { return pixel * 0x1E35A7BDU >> (32 - kCacheBits); };
  // A length or a distance: its two highest bits make the symbol.
  const auto emitNumber = [&](size_t group, Alphabet alphabet, uint32_t first, uint32_t number) {
    const uint32_t value = number - 1;
    const unsigned low = value < 4 ? 0 : static_cast<unsigned>(std::bit_width(value)) - 2;
    emit(group, alphabet, first + 2 * low + (value >> low), value & ((1U << low) - 1), low);
  };

  auto copy = copies.begin();
  for (size_t row = 0, at = 0; at < image.pixels.size(); ++row) {
    checkpoint();
    for (const size_t start = row * image.width; at < start + image.width;) {
      const size_t tile = (row >> kTileBits) * groups.width + ((at - start) >> kTileBits);
      const size_t group = groups.pixels.empty() ? 0 : groups.pixels[tile] >> 8;
      if (copy != copies.end() && copy->start == at) {
        emitNumber(group, Green, kFirstLength, copy->length);
        emitNumber(group, Distance, 0, copy->distanceCode);
        for (const size_t end = at + copy++->length; at < end; ++at)
          cache[slotOf(image.pixels[at])] = image.pixels[at];
        continue;
      }
      const uint32_t pixel = image.pixels[at++];
      if (std::exchange(cache[slotOf(pixel)], pixel) == pixel) {
        emit(group, Green, kFirstCached + slotOf(pixel), 0, 0);
        continue;
      }
      emit(group, Green, pixel >> 8 & 255, 0, 0);
      emit(group, Red, pixel >> 16 & 255, 0, 0);
      emit(group, Blue, pixel & 255, 0, 0);
      emit(group, Alpha, pixel >> 24, 0, 0);
    }
  }
}

// Without `groups`, one set of codes serves all.
size_t countOf(Plane groups) {
  return groups.pixels.empty() ? 1 : (std::ranges::max(groups.pixels) >> 8) + 1;
}

void writePixels(BitWriter& out, Plane image, Plane groups) {
  const size_t groupCount = countOf(groups);
  std::vector<std::vector<uint32_t>> counts;
  for (size_t at = 0; at < groupCount * AlphabetCount; ++at)
    counts.emplace_back(kAlphabetSizes[at % AlphabetCount]);
  const std::vector<Copy> copies = findCopies(image);
  forEachSymbol(image, groups, copies,
                [&](size_t group, Alphabet alphabet, uint32_t symbol, uint32_t, unsigned) {
                  ++counts[group * AlphabetCount + alphabet][symbol];
                });

  std::vector<PrefixCode> codes;
  for (const std::vector<uint32_t>& ofCode : counts) codes.emplace_back(ofCode).describe(out);
  forEachSymbol(image, groups, copies,
                [&](size_t group, Alphabet alphabet, uint32_t symbol, uint32_t extra, unsigned extraBits) {
                  codes[group * AlphabetCount + alphabet].write(out, symbol);
                  if (extraBits > 0) out.write(extra, extraBits);
                });
}

void announceCache(BitWriter& out) {
  out.write(1, 1);
  out.write(kCacheBits, 4);
}

}  // namespace

uint64_t mostBits(Plane image, Plane groups) {
  // A symbol's length takes up to 7 bits to describe, which leaves room for the headers.
  const uint64_t perGroup = 8 * std::accumulate(kAlphabetSizes.begin(), kAlphabetSizes.end(), size_t{0});
  return uint64_t{image.pixels.size()} * 4 * PrefixCode::kLongest + countOf(groups) * perGroup;
}

void writeTileImage(BitWriter& out, Plane tiles) {
  announceCache(out);
  writePixels(out, tiles, {});
}

void writeMainImage(BitWriter& out, Plane image, Plane groups) {
  announceCache(out);
  out.write(1, 1);  // There are groups.
  out.write(kTileBits - 2, 3);
  writeTileImage(out, groups);
  writePixels(out, image, groups);
}

}  // namespace meshlode::webp
