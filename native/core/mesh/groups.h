// Finding equal rows: vertices for welding, and likewise positions, faces and corners for other kernels.
#pragma once

#include <cstdint>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// Groups are numbered in the order of their first rows.
struct Groups {
  // For each row.
  Array<uint32_t> groupOf;
  // For each group.
  Array<uint32_t> firstRows;
};

// Groups the `count` rows that are equal in every column: bit for bit, except that float32 -0 equals 0.
// The hash has a secret random key, so no input can be made to collide, and the result does not depend on it.
Groups groupEqualRows(std::span<const Attribute> columns, size_t count);

// Each row links to an earlier one of its group, or to itself if it is the first.
Groups groupLinkedRows(Array<uint32_t> links);

// The rows that have each key, in ascending order: a counting sort.
class Buckets {
 public:
  // Every key is below `keyCount`, and none changes meanwhile.
  Buckets(std::span<const uint32_t> keys, size_t keyCount);

  [[nodiscard]] size_t size() const { return starts_.size() - 2; }
  std::span<uint32_t> operator[](size_t key) const {
    return rows_.span().subspan(starts_[key], starts_[key + 1] - starts_[key]);
  }

 private:
  Array<uint32_t> starts_;
  Array<uint32_t> rows_;
};

}  // namespace meshlode::mesh
