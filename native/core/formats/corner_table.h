// Numbers distinct corners in the order of their first use.
//
// Corners are chained by position index, so that the lookups of a mesh stay as close together in memory as
// its faces are in the file. Chains are kept short, with a tree for the excess, so no input makes it slow.
#pragma once

#include <bit>
#include <map>

#include "core/formats/soup.h"

namespace meshlode::formats {

class CornerTable {
 public:
  // For up to `cornerCount` lookups of positions that lie within a range of `positionCount`. New corners are
  // added to `distinct`, and numbered from its present end.
  CornerTable(size_t positionCount, size_t cornerCount, List<Corner>& distinct)
      : heads_(std::bit_ceil(std::min(positionCount, cornerCount)), kEnd),
        distinct_(distinct),
        first_(distinct.size()) {
    distinct.expect(cornerCount);
    links_.expect(cornerCount);
  }

  uint32_t numberOf(Corner corner) {
    uint32_t& head = heads_[corner.position & (heads_.size() - 1)];
    size_t length = 0;
    for (uint32_t number = head; number != kEnd; number = links_[number], ++length) {
      if (distinct_[first_ + number] == corner) return number;
    }
    const auto fresh = static_cast<uint32_t>(links_.size());
    if (length == kMaxChain) {
      const uint32_t number = excess_.try_emplace(corner, fresh).first->second;
      if (number != fresh) return number;
    }
    links_.push(length == kMaxChain ? kEnd : std::exchange(head, fresh));
    distinct_.push(corner);
    return fresh;
  }

 private:
  static constexpr uint32_t kEnd = UINT32_MAX;
  static constexpr size_t kMaxChain = 24;

  Array<uint32_t> heads_;
  List<uint32_t> links_;
  std::map<Corner, uint32_t> excess_;
  List<Corner>& distinct_;
  size_t first_;
};

}  // namespace meshlode::formats
