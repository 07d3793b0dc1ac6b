#include "core/meshopt/decode.h"

#include "core/meshopt/attributes.h"
#include "core/meshopt/indices.h"

namespace meshlode::meshopt {
namespace {

void checkStride(bool holds, const View& view, const char* user, const char* allowed) {
  if (holds) return;
  fail(ErrorCode::InvalidMeshopt, "meshopt's ", user, " needs a byteStride of ", allowed, ", not ",
       view.byteStride);
}

void checkView(const View& view) {
  const uint64_t stride = view.byteStride;
  if (view.mode == Mode::Attributes) {
    checkStride(stride >= 4 && stride <= kLongestElement && stride % 4 == 0, view, "attribute mode",
                "4 to 256, in steps of 4");
    if (view.filter == Filter::Quaternion) checkStride(stride == 8, view, "quaternion filter", "8");
    if (view.filter == Filter::Octahedral) checkStride(stride <= 8, view, "octahedral filter", "4 or 8");
    if (view.filter == Filter::Color) checkStride(stride <= 8, view, "color filter", "4 or 8");
    return;
  }
  checkStride(stride == 2 || stride == 4, view, "index compression", "2 or 4");
  if (view.filter != Filter::None) fail(ErrorCode::InvalidMeshopt, "meshopt indices cannot have a filter");
  if (view.mode == Mode::Triangles && view.count % 3 != 0) {
    fail(ErrorCode::InvalidMeshopt, "meshopt triangles need a count divisible by 3, not ", view.count);
  }
}

unsigned readVersion(const Source& input, Mode mode) {
  if (input.size() == 0) fail(ErrorCode::InvalidMeshopt, "the meshopt data is empty");
  uint8_t header = 0;
  input.read(0, {&header, 1});
  if ((header & 0xf0) != headerOf(mode, 0)) {
    fail(ErrorCode::InvalidMeshopt, "the data is not meshopt data of the stated mode: its first byte is ",
         header);
  }
  const unsigned version = header & 0xfU;
  if (version > 1)
    fail(ErrorCode::UnsupportedVersion, "meshopt bitstream version ", version, " is not supported");
  return version;
}

// Returns the version.
unsigned check(const Source& input, const View& view) {
  checkView(view);
  const unsigned version = readVersion(input, view.mode);
  const uint64_t shortest =
      view.mode == Mode::Attributes ? shortestAttributeStream(view, version) : shortestIndexStream(view);
  if (input.size() < shortest) {
    fail(ErrorCode::InvalidMeshopt, "the meshopt data is cut off: ", input.size(), " bytes cannot hold ",
         view.count, " elements");
  }
  return version;
}

void decodeChecked(const Source& input, const View& view, unsigned version, MutableBytes output) {
  if (view.mode == Mode::Attributes) {
    decodeAttributes(input, view, version, output);
  } else {
    decodeIndices(input, view, version, output);
  }
}

}  // namespace

Buffer decode(const Source& input, const View& view) {
  const unsigned version = check(input, view);
  Buffer output(checkedMultiply(view.count, view.byteStride));
  decodeChecked(input, view, version, output.bytes());
  return output;
}

void decode(Bytes input, const View& view, MutableBytes output) {
  const MemorySource source(input);
  const unsigned version = check(source, view);
  if (output.size() != checkedMultiply(view.count, view.byteStride)) {
    fail(ErrorCode::InvalidArgument, "the output must have count * byteStride bytes, not ", output.size());
  }
  decodeChecked(source, view, version, output);
}

}  // namespace meshlode::meshopt
