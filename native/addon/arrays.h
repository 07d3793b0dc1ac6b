// Small results that were gathered in a vector, as the typed arrays of a reply.
#pragma once

#include <algorithm>
#include <span>

#include "core/runtime/buffer.h"

namespace meshlode::addon {

template <typename T>
Array<T> arrayOf(std::span<const T> values) {
  Array<T> array(values.size());
  std::ranges::copy(values, array.begin());
  return array;
}

}  // namespace meshlode::addon
