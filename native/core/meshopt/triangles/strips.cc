// In a large, well-ordered mesh, nearly every triangle lies beside the one before, and its tip is a new
// vertex or a neighbour in number of the last old one. Such tips are running sums, and the other two corners
// are earlier tips, which shuffles put in their places: so no triangle waits for another.
#include <array>

#include "core/meshopt/triangles/state.h"
#include "core/runtime/bytes.h"
#include "core/runtime/vector128.h"

#ifdef MESHLODE_VECTOR128

namespace meshlode::meshopt {

using namespace simd;

namespace {

// Where the twelve corners of four triangles come from: the triangle before, in the last three words of a
// vector, or their tips. These are indices for lookUp8.
struct alignas(32) CornerSources {
  std::array<uint32_t, 12> before{};
  std::array<uint32_t, 12> tips{};
};

// By a bit for each triangle, which is set if it takes the older of the two edges.
constexpr auto kCornerSources = [] {
  const auto pick = [](unsigned word) { return word < 4 ? 0x03020100 + 0x04040404 * word : UINT32_MAX; };
  std::array<CornerSources, 16> all{};
  for (unsigned turns = 0; turns < all.size(); ++turns) {
    // Words from 4 on are tips. The older edge keeps the second corner, and the newer one the first.
    std::array<unsigned, 3> words{1, 2, 3};
    for (unsigned triangle = 0; triangle < 4; ++triangle) {
      words[(turns >> triangle & 1) != 0 ? 0 : 1] = words[2];
      words[2] = 4 + triangle;
      for (unsigned corner = 0; corner < 3; ++corner) {
        all[turns].before[3 * triangle + corner] = pick(words[corner]);
        all[turns].tips[3 * triangle + corner] = pick(words[corner] - 4);
      }
    }
  }
  return all;
}();

constexpr uint32_t eachByte(uint32_t byte) { return byte * 0x01010101; }

// Each byte becomes a word, with its byte of `fill` three times above it.
std::array<Words, 4> widen(Words bytes, Words fill) {
  const Words early = zipLow8(bytes, fill);
  const Words late = zipHigh8(bytes, fill);
  const Words earlyFill = zipLow8(fill, fill);
  const Words lateFill = zipHigh8(fill, fill);
  return {zipLow16(early, earlyFill), zipHigh16(early, earlyFill), zipLow16(late, lateFill),
          zipHigh16(late, lateFill)};
}

}  // namespace

MESHLODE_TARGET_SSE41 size_t readStrips(const uint8_t* codes, size_t count, TriangleState& given,
                                        uint8_t* corners) {
  // Keeps the sums of steps above zero.
  constexpr uint32_t kBias = kTrianglesInRun;
  TriangleState state = given;
  const Edge newest = state.newestEdge[0];
  Words before = wordsOf(0, static_cast<uint32_t>(newest), static_cast<uint32_t>(state.newestEdge[-1] >> 32),
                         static_cast<uint32_t>(newest >> 32));
  size_t done = 0;
  for (; done + kTrianglesInRun <= count; done += kTrianglesInRun) {
    const Words run = loadWords(codes + done);
    // Without the bit that chooses between the two newest edges.
    const Words kinds = run & eachByte(0xef);
    const Words isNew = equal8(kinds, 0U);
    const Words isDown = equal8(kinds, eachByte(13));
    const Words isUp = equal8(kinds, eachByte(14));
    if (maskOf8(isNew | isDown | isUp) != 0xffff) break;

    const Words news = runningSums8(isNew & eachByte(1));
    const Words steps = add8(runningSums8(subtract8(isDown, isUp)), eachByte(kBias));
    const auto offsets = widen(steps ^ ((steps ^ news) & isNew), 0U);
    const auto areNew = widen(isNew, isNew);
    const Words oldBase = state.last - kBias;
    const Words toNewBase = Words(state.next - 1) - oldBase;
    const unsigned turns = maskOf8(isNegative8(run << 3));
    for (size_t four = 0; four < 4; ++four) {
      const Words tips = oldBase + (toNewBase & areNew[four]) + offsets[four];
      storeWords(state.newestVertex + 1, tips);
      state.newestVertex += 4;
      const CornerSources& sources = kCornerSources[turns >> (4 * four) & 15];
      const Words earlier = before;
      for (size_t corner = 0; corner < 12; corner += 4, corners += sizeof(Words)) {
        before = lookUp8(earlier, loadWords(&sources.before[corner])) |
                 lookUp8(tips, loadWords(&sources.tips[corner]));
        storeWords(corners, before);
      }
    }
    state.next += lane<3>(news) >> 24;
    state.last += (lane<3>(steps) >> 24) - kBias;
  }
  if (done == 0) return 0;
  // Only the last eight triangles leave edges that a code can reach.
  for (const uint8_t* at = corners - 8 * kTriangleBytes; at < corners; at += kTriangleBytes)
    state.pushEdgesOf(load<uint32_t>(at), load<uint32_t>(at + 4), load<uint32_t>(at + 8));
  given = state;
  return done;
}

}  // namespace meshlode::meshopt

#endif
