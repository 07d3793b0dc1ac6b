#include "core/webp/prefix_code.h"

#include <algorithm>
#include <array>
#include <utility>

namespace meshlode::webp {
namespace {

// Huffman's method with two queues (van Leeuwen, 1976). No symbol counts as rarer than `least`.
std::vector<uint8_t> huffmanLengths(std::span<const uint32_t> counts, uint64_t least) {
  std::vector<std::pair<uint64_t, size_t>> leaves;
  for (size_t symbol = 0; symbol < counts.size(); ++symbol)
    if (counts[symbol] > 0) leaves.emplace_back(std::max<uint64_t>(counts[symbol], least), symbol);
  if (leaves.empty()) leaves.emplace_back(1, 0);
  std::sort(leaves.begin(), leaves.end());

  // The leaves, and then the inner nodes as they are made.
  std::vector<uint64_t> weights(2 * leaves.size() - 1);
  std::vector<size_t> parents(weights.size());
  for (size_t leaf = 0; leaf < leaves.size(); ++leaf) weights[leaf] = leaves[leaf].first;
  for (size_t node = leaves.size(), leaf = 0, inner = node; node < weights.size(); ++node) {
    for (int child = 0; child < 2; ++child) {
      const bool takesLeaf = leaf < leaves.size() && (inner == node || weights[leaf] <= weights[inner]);
      const size_t lightest = takesLeaf ? leaf++ : inner++;
      weights[node] += weights[lightest];
      parents[lightest] = node;
    }
  }

  std::vector<uint8_t> depths(weights.size());
  for (size_t node = depths.size() - 1; node-- > 0;) depths[node] = depths[parents[node]] + 1;
  std::vector<uint8_t> lengths(counts.size());
  for (size_t leaf = 0; leaf < leaves.size(); ++leaf)
    lengths[leaves[leaf].second] = std::max<uint8_t>(depths[leaf], 1);
  return lengths;
}

// The lengths are coded themselves: 0 to 15 as they are, and 17 and 18 for runs of zeros.
template <typename Visit>
void forEachLengthSymbol(std::span<const uint8_t> lengths, Visit visit) {
  constexpr uint32_t kLongestRun = 138;
  for (size_t at = 0; at < lengths.size();) {
    uint32_t zeros = 0;
    while (zeros < kLongestRun && at + zeros < lengths.size() && lengths[at + zeros] == 0) ++zeros;
    if (zeros >= 11)
      visit(18, zeros - 11, 7);
    else if (zeros >= 3)
      visit(17, zeros - 3, 3);
    else
      visit(lengths[at], 0, 0);
    at += zeros >= 3 ? zeros : 1;
  }
}

}  // namespace

PrefixCode::PrefixCode(std::span<const uint32_t> counts, unsigned longest) : words_(counts.size()) {
  for (uint64_t least = 1; lengths_.empty() || std::ranges::max(lengths_) > longest; least *= 2)
    lengths_ = huffmanLengths(counts, least);
  // A lone symbol takes no bits.
  if (std::cmp_equal(std::ranges::count(lengths_, 0) + 1, lengths_.size())) return;

  uint32_t next = 0;
  for (uint16_t length = 1; length <= longest; ++length, next *= 2) {
    for (size_t symbol = 0; symbol < lengths_.size(); ++symbol) {
      if (lengths_[symbol] != length) continue;
      // A word is read from its highest bit on.
      uint32_t reversed = 0;
      for (unsigned bit = 0; bit < length; ++bit) reversed = reversed << 1 | (next >> bit & 1);
      words_[symbol] = {static_cast<uint16_t>(reversed), length};
      ++next;
    }
  }
}

void PrefixCode::describe(BitWriter& out) const {
  constexpr std::array<uint8_t, 19> kOrder{17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  constexpr unsigned kLongestOfLengths = 7;
  std::array<uint32_t, kOrder.size()> counts{};
  forEachLengthSymbol(lengths_, [&](uint32_t symbol, uint32_t, unsigned) { ++counts[symbol]; });
  const PrefixCode code(counts, kLongestOfLengths);

  out.write(0, 1);  // The normal form, not the simple one.
  out.write(kOrder.size() - 4, 4);
  for (const uint8_t symbol : kOrder) out.write(code.lengths_[symbol], 3);
  out.write(0, 1);  // The whole alphabet follows.
  forEachLengthSymbol(lengths_, [&](uint32_t symbol, uint32_t extra, unsigned extraBits) {
    code.write(out, symbol);
    out.write(extra, extraBits);
  });
}

}  // namespace meshlode::webp
