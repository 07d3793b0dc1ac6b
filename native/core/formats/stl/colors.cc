#include "core/formats/stl/colors.h"

#include <algorithm>
#include <bit>

#include "core/formats/color.h"
#include "core/formats/stl/read.h"

namespace meshlode::formats {
namespace {

using Rgb = std::array<float, 3>;

constexpr size_t kSpareOffset = kStlFacetBytes - 2;
constexpr uint16_t kTopBit = 0x8000;
constexpr Rgb kWhite{1, 1, 1};

// What writers that know no colour leave there: zeros, spaces, or Visual C++'s marks for unwritten memory.
bool isFiller(uint16_t value) { return value == 0 || value == 0x2020 || value == 0xCCCC || value == 0xCDCD; }

Rgb unpack(uint16_t value, bool redLowest) {
  const auto channel = [value](int shift) {
    return srgbToLinear(static_cast<float>(value >> shift & 31) / 31);
  };
  return {channel(redLowest ? 0 : 10), channel(5), channel(redLowest ? 10 : 0)};
}

// Nothing if the header is not one of Magics.
std::optional<Rgb> defaultColorOf(Bytes header) {
  const std::string_view text(reinterpret_cast<const char*>(header.data()), kStlHeaderBytes - 4);
  constexpr std::string_view kKeyword = "COLOR=";
  const size_t at = text.find(kKeyword);
  if (at == std::string_view::npos || at + kKeyword.size() + 4 > text.size()) {
    return text.find("MATERIAL=") == std::string_view::npos ? std::nullopt : std::optional(kWhite);
  }
  const uint8_t* const rgba = &header[at + kKeyword.size()];
  if (load<uint32_t>(rgba) == 0 || load<uint32_t>(rgba) == 0x20202020) return kWhite;
  const auto channel = [rgba](size_t index) { return srgbToLinear(static_cast<float>(rgba[index]) / 255); };
  return Rgb{channel(0), channel(1), channel(2)};
}

}  // namespace

void SpareValues::add(uint16_t value) {
  std::atomic<uint64_t>& word = seen_[value / 64];
  const uint64_t bit = uint64_t{1} << (value % 64);
  if ((word.load(std::memory_order_relaxed) & bit) == 0) word |= bit;
}

void SpareValues::addFacets(Bytes records) {
  size_t previous = kCount;
  for (size_t at = kSpareOffset; at < records.size(); at += kStlFacetBytes) {
    const auto value = load<uint16_t>(&records[at]);
    if (std::exchange(previous, value) != value) add(value);
  }
}

std::vector<uint16_t> SpareValues::list() const {
  std::vector<uint16_t> values;
  for (size_t word = 0; word < seen_.size(); ++word) {
    for (uint64_t bits = seen_[word].load(std::memory_order_relaxed); bits != 0; bits &= bits - 1)
      values.push_back(static_cast<uint16_t>(64 * word + std::countr_zero(bits)));
  }
  return values;
}

Array<float> paletteOf(Bytes header, const SpareValues& spares) {
  const std::vector<uint16_t> values = spares.list();
  const std::optional<Rgb> magicsDefault = defaultColorOf(header);
  // Among real colours, zero is black.
  const bool allFiller = std::all_of(values.begin(), values.end(), isFiller);
  const auto colorOf = [&](uint16_t value) {
    if (magicsDefault) return allFiller || value >= kTopBit ? *magicsDefault : unpack(value, true);
    return allFiller || value < kTopBit ? kWhite : unpack(value, false);
  };
  const Rgb first = colorOf(values.at(0));
  if (std::all_of(values.begin(), values.end(), [&](uint16_t value) { return colorOf(value) == first; })) {
    Array<float> one(first == kWhite ? 0 : 3);
    std::copy_n(first.begin(), one.size(), one.data());
    return one;
  }
  Array<float> palette(3 * SpareValues::kCount, 1);
  for (const uint16_t value : values) store(&palette[size_t{3} * value], colorOf(value));
  return palette;
}

void colorCorners(Bytes records, std::span<const float> palette, float* to) {
  for (size_t at = kSpareOffset; at < records.size(); at += kStlFacetBytes) {
    const float* const color = &palette[size_t{3} * load<uint16_t>(&records[at])];
    for (size_t corner = 0; corner < 3; ++corner) to = std::copy_n(color, 3, to);
  }
}

}  // namespace meshlode::formats
