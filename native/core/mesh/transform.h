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
  // For a morph target, the attribute that it is added to.
  std::optional<Attribute> base{};
};

// Writes the attribute's transformed elements as floats, `components` for each; those it lacks are `fill`.
// Normals take the inverse transpose. Normals and tangents come out with unit length, and their morph targets
// scaled to match. If the matrix mirrors, tangents change hands, and the caller must flip the winding.
void transformAttribute(const Attribute& attribute, const Motion& motion, const Matrix& matrix,
                        std::span<float> into, size_t components, float fill = 0);

}  // namespace meshlode::mesh
