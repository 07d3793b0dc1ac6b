#include "core/formats/obj/read.h"

#include "fuzz/model.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  return meshlode::fuzz::runReader(data, size, meshlode::formats::readObj);
}
