// How glTF stores elements, and how to pack them tightly.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/accessor/component.h"
#include "core/runtime/bytes.h"
#include "core/runtime/checked.h"

namespace meshlode {

struct ElementLayout {
  ComponentType type = ComponentType::Float32;
  // A vector is one column of `rows` components.
  size_t rows = 1;
  size_t columns = 1;
  bool normalized = false;
  // Whether integers are decoded to float32.
  bool toFloat = false;

  [[nodiscard]] size_t components() const { return rows * columns; }
  [[nodiscard]] size_t columnBytes() const { return rows * sizeOf(type); }
  // Matrix columns start on 4-byte boundaries.
  [[nodiscard]] size_t columnStride() const {
    return columns == 1 ? columnBytes() : roundUp(columnBytes(), 4);
  }
  // From the first byte of a stored element to its last, without the padding after it.
  [[nodiscard]] size_t storedBytes() const { return (columns - 1) * columnStride() + columnBytes(); }
  [[nodiscard]] size_t defaultStride() const { return columns * columnStride(); }
  [[nodiscard]] bool converts() const { return toFloat && type != ComponentType::Float32; }
  [[nodiscard]] ComponentType decodedType() const { return toFloat ? ComponentType::Float32 : type; }
  [[nodiscard]] size_t decodedBytes() const { return components() * sizeOf(decodedType()); }
};

// Decodes the elements that start every `stride` bytes of `input`, as many as fill `output`.
void unpackElements(Bytes input, size_t stride, const ElementLayout& layout, MutableBytes output);

}  // namespace meshlode
