// The inverse of decoding: what tightly packed elements need before they are stored as glTF accessors.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/accessor/component.h"
#include "core/runtime/buffer.h"

namespace meshlode {

// The least x, y and z, and then the greatest, of the finite values. Zeros for an axis that has none.
std::array<double, 6> extentOfVectors(Bytes vectors, ComponentType type);

// Follows each row with zeros. In little-endian order, that also widens unsigned integers.
Buffer padRows(Bytes rows, size_t rowBytes, size_t paddedBytes);

struct SparseRows {
  Array<uint32_t> indices;
  Buffer values;
};

// The rows that are not all zero bits, unless listing them takes more room than the whole.
std::optional<SparseRows> sparsify(Bytes rows, size_t rowBytes);

}  // namespace meshlode
