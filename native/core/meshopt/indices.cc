#include "core/meshopt/indices.h"

#include <algorithm>

#include "core/meshopt/triangles/decode.h"
#include "core/meshopt/window.h"

namespace meshlode::meshopt {
namespace {

template <typename Index>
void decodeSequence(const Source& input, MutableBytes output) {
  constexpr size_t kStretch = Window::kReach / kLongestVarint * sizeof(Index);
  Window window(input, 1, input.size() - kSequenceTail);
  uint32_t first = 0;
  uint32_t second = 0;
  for (size_t done = 0; done < output.size();) {
    const uint8_t* data = window.next();
    for (const size_t end = std::min(output.size(), done + kStretch); done < end; done += sizeof(Index)) {
      const uint32_t code = readVarint(data);
      const uint32_t delta = unzigzag(code >> 1);
      const uint32_t isSecond = 0 - (code & 1);
      first += delta & ~isSecond;
      second += delta & isSecond;
      store(output.data() + done, static_cast<Index>((first & ~isSecond) | (second & isSecond)));
    }
    window.advanceTo(data);
  }
  window.expectEnd();
}

}  // namespace

uint64_t shortestIndexStream(const View& view) {
  return view.mode == Mode::Triangles ? 1 + view.count / 3 + sizeof(PairTable)
                                      : checkedAdd(view.count, 1 + kSequenceTail);
}

void decodeIndices(const Source& input, const View& view, unsigned version, MutableBytes output) {
  if (view.mode == Mode::Triangles) return decodeTriangles(input, view, version, output);
  (view.byteStride == 4 ? decodeSequence<uint32_t> : decodeSequence<uint16_t>)(input, output);
}

}  // namespace meshlode::meshopt
