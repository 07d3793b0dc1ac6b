// Vertex attributes: tightly packed elements of any component type.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/accessor/component.h"
#include "core/mesh/vector.h"
#include "core/runtime/buffer.h"

namespace meshlode::mesh {

// Vertices or faces in one piece of a parallel loop.
inline constexpr size_t kGrain = size_t{1} << 15;

// Borrows its data, which is aligned for the component type.
struct Attribute {
  const uint8_t* data = nullptr;
  size_t count = 0;
  ComponentType type = ComponentType::Float32;
  size_t components = 1;
  bool normalized = false;

  template <typename T>
  static Attribute of(std::span<T> values, size_t components = 1) {
    return {reinterpret_cast<const uint8_t*>(values.data()), values.size() / components,
            componentTypeOf<std::remove_const_t<T>>(), components};
  }

  [[nodiscard]] size_t elementBytes() const { return components * sizeOf(type); }
  [[nodiscard]] Bytes bytes() const { return {data, count * elementBytes()}; }
  [[nodiscard]] Attribute slice(size_t begin, size_t end) const {
    return {data + begin * elementBytes(), end - begin, type, components, normalized};
  }
};

// An attribute as float32: in place if it is that already, otherwise converted once.
class FloatAttribute {
 public:
  // Throws InvalidArgument if the elements have fewer than `minComponents`.
  explicit FloatAttribute(const Attribute& attribute, size_t minComponents = 1);

  [[nodiscard]] size_t count() const { return count_; }
  [[nodiscard]] size_t components() const { return components_; }
  const float* operator[](size_t vertex) const { return values_ + vertex * components_; }
  [[nodiscard]] Vec3 vec3(size_t vertex) const {
    const float* const element = (*this)[vertex];
    return {element[0], element[1], element[2]};
  }

 private:
  Array<float> converted_;
  const float* values_;
  size_t count_;
  size_t components_;
};

// The elements as float32, with normalised integers as fractions.
Array<float> dequantize(const Attribute& attribute);

// The elements numbered by `picks`, in that order. Every pick must be below the attribute's count.
Buffer gather(const Attribute& attribute, std::span<const uint32_t> picks);

}  // namespace meshlode::mesh
