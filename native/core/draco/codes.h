// The numbers by which a stream names its parts, for the decoder and the encoder alike.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

namespace meshlode::draco::code {

// The header.
inline constexpr std::string_view kMagic = "DRACO";
inline constexpr uint16_t kHasMetadata = 0x8000;
inline constexpr std::string_view kNameKey = "name";

// How Edgebreaker's symbols are stored.
inline constexpr uint8_t kPacked = 0;
inline constexpr uint8_t kPredictive = 1;
inline constexpr uint8_t kByValence = 2;

// How the indices of a sequential mesh are stored.
inline constexpr uint8_t kIndexDifferences = 0;
inline constexpr uint8_t kPlainIndices = 1;

// The size of a plain index; 0 stands for LEB128.
constexpr unsigned plainIndexBytes(uint32_t pointCount) {
  if (pointCount < 1U << 16) return pointCount < 1U << 8 ? 1 : 2;
  return pointCount < 1U << 21 ? 0 : 4;
}

// How corrections apply to predictions.
inline constexpr uint8_t kWrap = 1;
inline constexpr uint8_t kOldOctahedron = 2;
inline constexpr uint8_t kOctahedron = 3;

// How a run of integers is entropy-coded: the bit length of each group, or each value itself.
inline constexpr uint8_t kTagged = 0;
inline constexpr uint8_t kDirect = 1;
inline constexpr unsigned kTagPrecision = 12;
inline constexpr unsigned kMostAlphabetBits = 18;

// The frequencies of directly coded values add up to two to this power.
constexpr unsigned precisionFor(unsigned alphabetBits) { return std::clamp(3 * alphabetBits / 2, 12U, 20U); }

// In a table of frequencies, the two low bits of a byte say this, or else how many more bytes follow.
inline constexpr unsigned kRunOfUnused = 3;

}  // namespace meshlode::draco::code
