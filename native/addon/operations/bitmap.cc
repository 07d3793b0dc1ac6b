// The other side is lib/native/bitmap.ts.
#include "addon/operation.h"
#include "core/image/bmp.h"
#include "core/image/relief.h"
#include "core/image/tga.h"

namespace meshlode::addon {
namespace {

const Operation decodeBitmap("decodeBitmap", [](const Value& request) -> Value {
  const auto decode = request["format"].text() == "tga" ? image::decodeTga : image::decodeBmp;
  auto [width, height, channels, bytes] =
      decode(request["bytes"].span<const uint8_t>(), limitsOf(request["limits"]));
  return Value::object(
      {{"width", width}, {"height", height}, {"channels", channels}, {"data", std::move(bytes)}});
});

const Operation normalsOfHeights("normalsOfHeights", [](const Value& request) -> Value {
  return image::normalsOfHeights(request["heights"].span<const uint8_t>(), request["width"].count());
});

const Operation isGrey("isGrey", [](const Value& request) -> Value {
  return image::isGrey(request["rgb"].span<const uint8_t>());
});

}  // namespace
}  // namespace meshlode::addon
