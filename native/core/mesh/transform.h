// Baking a transform into vertex attributes.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/mesh/attribute.h"

namespace meshlode::mesh {

// How an attribute follows a transform. The numbers are those of lib/native/transform.ts.
enum class Role : uint8_t { Fixed, Position, Normal, Tangent };

struct Motion {
  Role role = Role::Fixed;
  // For a morph target, the number of the attribute that it is added to.
  std::optional<size_t> base{};
};

// Writes the attribute's transformed elements as floats. `into` may have more components for each: they are
// `fill`. Normals take the inverse transpose. Normals and tangents come out with unit length, and a morph
// target is scaled to match its `base`. If the matrix mirrors, tangents change hands, and the caller must
// flip the winding.
void transformAttribute(const Attribute& attribute, const std::optional<Attribute>& base, Role role,
                        const Matrix& matrix, std::span<float> into, float fill = 0);

}  // namespace meshlode::mesh
