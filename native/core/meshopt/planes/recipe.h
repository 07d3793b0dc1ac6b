// Packings follow no pattern that a processor could predict, so the vector kernels take one path for all,
// steered by a recipe.
//
// Two ideas are those of meshoptimizer's decoder (Arseny Kapoulkine): a byte shuffle puts the escaped deltas
// in their lanes, and a group's length is counted outside the vector unit.
#pragma once

#include <bit>

#include "core/meshopt/bitstream.h"
#include "core/runtime/bytes.h"
#include "core/runtime/simd.h"

namespace meshlode::meshopt {

using Lanes = std::array<uint8_t, kGroupSize>;

struct alignas(128) Recipe {
  // For each delta: which byte holds it, which bits of that, and their value if it is escaped.
  Lanes byte{};
  Lanes field{};
  Lanes escape{};
  // A delta by its bits within a half byte.
  Lanes value{};
  // Of each packed delta: its highest bit, its other bits, and its lowest bit.
  uint64_t highest = 0;
  uint64_t others = 0;
  uint64_t lowest = 0;
  uint32_t packedBytes = 0;
  uint32_t shortestBytes = 0;
};

constexpr Recipe recipeFor(Packing packing) {
  Recipe recipe;
  const unsigned bits = bitsOf(packing);
  recipe.shortestBytes = 2 * bits;
  // With no packed bits, either no delta is escaped or all are.
  if (packing == Packing::Zeros) recipe.escape.fill(1);
  if (packing == Packing::Zeros || packing == Packing::Whole) return recipe;

  const unsigned ones = (1U << bits) - 1;
  for (size_t i = 0; i < kGroupSize; ++i) {
    const unsigned shift = shiftOf(bits, i);
    recipe.byte[i] = static_cast<uint8_t>(i * bits / 8);
    recipe.field[i] = recipe.escape[i] = static_cast<uint8_t>(ones << shift);
    recipe.lowest |= uint64_t{1} << (i * bits);
    // An escaped delta gets 0 here.
    for (unsigned delta = 0; delta < ones; ++delta)
      recipe.value[delta << shift % 4] = static_cast<uint8_t>(delta);
  }
  recipe.highest = recipe.lowest << (bits - 1);
  recipe.others = recipe.highest - recipe.lowest;
  recipe.packedBytes = recipe.shortestBytes;
  return recipe;
}

inline constexpr std::array<Recipe, 5> kRecipes{recipeFor(Packing::Zeros), recipeFor(Packing::Bits1),
                                                recipeFor(Packing::Bits2), recipeFor(Packing::Bits4),
                                                recipeFor(Packing::Whole)};

// The next group waits for this alone. Adding one to a delta's other bits carries into the highest if all are
// set.
MESHLODE_TARGET_SSE41 inline const uint8_t* endOfGroup(const uint8_t* data, const Recipe& recipe) {
  const auto bits = load<uint64_t>(data);
  return data + recipe.shortestBytes +
         std::popcount(((bits & recipe.others) + recipe.lowest) & (bits & recipe.highest));
}

}  // namespace meshlode::meshopt
