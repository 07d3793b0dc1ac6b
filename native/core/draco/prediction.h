// Turns an attribute's corrections into its integer values, in place. Arithmetic wraps around, as the
// encoder's does, so damaged data gives wrong values and nothing worse.
#pragma once

#include "core/draco/attribute.h"

namespace meshlode::draco {

void undoPrediction(const CodedAttribute& attribute, const MeshContext& mesh);

}  // namespace meshlode::draco
