#include "core/image/tga.h"

#include "fuzz/target.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace meshlode;
  return fuzz::run([&] {
    const auto [width, height, channels, bytes] = image::decodeTga({data, size}, fuzz::kLimits);
    if (bytes.size() != width * height * channels) std::abort();
  });
}
