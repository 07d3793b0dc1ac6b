#include "core/runtime/siphash.h"

namespace meshlode {
namespace {

struct SipState {
  void absorb(uint64_t word) {
    v3 ^= word;
    round();
    v0 ^= word;
  }

  uint64_t squeeze() {
    for (int i = 0; i < 3; ++i) round();
    return v0 ^ v1 ^ v2 ^ v3;
  }

  void round() {
    mix(v0, v1, 13);
    mix(v2, v3, 16);
    v0 = std::rotl(v0, 32);
    mix(v2, v1, 17);
    mix(v0, v3, 21);
    v2 = std::rotl(v2, 32);
  }

  static void mix(uint64_t& sum, uint64_t& other, int bits) {
    sum += other;
    other = std::rotl(other, bits) ^ sum;
  }

  uint64_t v0, v1, v2, v3;
};

}  // namespace

Digest sipHash(Bytes message, const Digest& key) {
  SipState state{key[0] ^ 0x736f6d6570736575, key[1] ^ 0x646f72616e646f6d ^ 0xee, key[0] ^ 0x6c7967656e657261,
                 key[1] ^ 0x7465646279746573};
  uint64_t last = uint64_t{message.size()} << 56;
  for (; message.size() >= 8; message = message.subspan(8)) state.absorb(load<uint64_t>(message.data()));
  for (size_t i = 0; i < message.size(); ++i) last |= uint64_t{message[i]} << (8 * i);
  state.absorb(last);
  state.v2 ^= 0xee;
  const uint64_t low = state.squeeze();
  state.v1 ^= 0xdd;
  return {low, state.squeeze()};
}

}  // namespace meshlode
