// The last step: values leave the order and the integers of the stream for the caller's arrays.
#pragma once

#include <cstdint>
#include <span>

#include "core/draco/attribute.h"

namespace meshlode::draco {

// The attribute's values for each point. `entryOfPoint` is null where the two orders are one.
Buffer writeValues(const CodedAttribute& attribute, const AttributeRequest& request, uint32_t pointCount,
                   const uint32_t* entryOfPoint);

ComponentType indexTypeFor(uint32_t pointCount, ComponentType narrowest);

Buffer writeIndices(Array<uint32_t> indices, ComponentType type);

}  // namespace meshlode::draco
