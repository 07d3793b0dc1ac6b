#include "core/formats/stl/read.h"

#include "fuzz/model.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  return meshlode::fuzz::runReader(data, size, [](const auto& source, const auto& options) {
    return meshlode::formats::readStl(source, options);
  });
}
