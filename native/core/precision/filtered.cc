#include "core/precision/filtered.h"

#include <algorithm>
#include <cstring>

#include "core/meshopt/filters.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::precision {

Buffer throughFilter(const mesh::Attribute& attribute, meshopt::Coding coding) {
  const size_t componentBytes = sizeOf(meshopt::decodedType(attribute, coding));
  const size_t stride = 4 * componentBytes;
  const size_t kept = std::min<size_t>(attribute.components, 4) * componentBytes;
  Buffer result(attribute.count * kept);
  parallelRanges(attribute.count, mesh::kGrain, [&](size_t begin, size_t end) {
    const Buffer codes = meshopt::encodeFilter(attribute.slice(begin, end), coding);
    // The filter takes four elements at a time.
    const Buffer decoded = Buffer::zeroed(roundUp(codes.size(), 4 * stride));
    std::ranges::copy(codes.bytes(), decoded.data());
    meshopt::applyFilter(coding.filter, stride, decoded.bytes());
    for (size_t element = begin; element < end; ++element)
      std::memcpy(result.data() + element * kept, decoded.data() + (element - begin) * stride, kept);
  });
  return result;
}

}  // namespace meshlode::precision
