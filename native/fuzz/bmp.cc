#include "core/image/bmp.h"

#include "fuzz/target.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace meshlode;
  return fuzz::run([&] {
    const auto [width, height, channels, bytes] = image::decodeBmp({data, size}, fuzz::kLimits);
    if (bytes.size() != width * height * channels) std::abort();
  });
}
