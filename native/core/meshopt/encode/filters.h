// Rounds values into what the filters decode (KHR_meshopt_compression, appendix B).
#pragma once

#include <array>

#include "core/mesh/attribute.h"
#include "core/meshopt/bitstream.h"

namespace meshlode::meshopt {

struct Coding {
  Filter filter = Filter::None;
  // For Exponential, values become multiples of 2^precision, from -100 to 100. For the others, the bits of a
  // component: from 2 to 16, and for Quaternion from 4.
  int precision = 0;
};

// The components that a reader gets. All filters but None and Exponential give four normalised ones.
ComponentType decodedType(const mesh::Attribute& attribute, Coding coding);

// The elements that the filter decodes to these values, or to the nearest that it can. Normalised integers
// that Octahedral or Quaternion decoded come back exactly. Throws InvalidArgument for a value that is not
// finite, and for an attribute or a precision that does not suit the filter, which must not be None.
Buffer encodeFilter(const mesh::Attribute& attribute, Coding coding);

// What a reader gets for a finite value under Exponential.
float snapToExponent(float value, int exponent);

// What a reader gets for a finite rotation under Quaternion. Its largest component is made positive.
std::array<int16_t, 4> snapToQuaternion(const std::array<float, 4>& rotation, int bits);

}  // namespace meshlode::meshopt
