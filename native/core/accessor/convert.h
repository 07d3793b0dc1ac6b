// Integer components to float32, as glTF defines it.
#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <type_traits>

#include "core/accessor/component.h"
#include "core/runtime/bytes.h"

namespace meshlode {

// The scalar twin of the vector kernels. Division, not a reciprocal: that is the correctly rounded value.
template <typename T>
float toFloat(T value, bool normalized) {
  if constexpr (std::is_integral_v<T>) {
    if (normalized) {
      return std::max(static_cast<float>(value) / static_cast<float>(std::numeric_limits<T>::max()), -1.0F);
    }
  }
  return static_cast<float>(value);
}

// Converts output.size() tightly packed components, which need no alignment.
void convertToFloat(Bytes input, ComponentType type, bool normalized, std::span<float> output);

}  // namespace meshlode
