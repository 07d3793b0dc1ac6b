// What recoding an image needs of its pixels. The other side is lib/native/pixels.ts.
#include "core/image/pixels.h"

#include "addon/operation.h"
#include "core/webp/encode.h"

namespace meshlode::addon {
namespace {

Value listOfChannels(const image::Channels& channels) {
  return std::vector<Value>(channels.begin(), channels.end());
}

const Operation surveyPixels("surveyPixels", [](const Value& request) -> Value {
  const image::Survey survey = image::survey(request["rgba"].array().bytes);
  return Value::object({{"least", listOfChannels(survey.least)},
                        {"greatest", listOfChannels(survey.greatest)},
                        {"isGrey", survey.isGrey}});
});

const Operation comparePixels("comparePixels", [](const Value& request) -> Value {
  const image::Deviation deviation =
      image::deviation(request["original"].array().bytes, request["changed"].array().bytes);
  return Value::object({{"greatest", listOfChannels(deviation.greatest)}, {"angle", deviation.angle}});
});

const Operation packPixels("packPixels", [](const Value& request) -> Value {
  return image::pack(request["rgba"].array().bytes, request["channels"].count());
});

const Operation encodeWebp("encodeWebp", [](const Value& request) -> Value {
  const webp::Image image{request["rgba"].array().bytes, request["width"].count(), request["height"].count(),
                          request["hasAlpha"].flag()};
  return webp::encode(image, {static_cast<unsigned>(request["smooth"].count()),
                              static_cast<unsigned>(request["noisy"].count())});
});

const Operation replaceColors("replaceColors", [](const Value& request) -> Value {
  image::replaceColors(request["rgba"].array().bytes, request["rgb"].array().bytes,
                       static_cast<unsigned>(request["alpha"].count()));
  return {};
});

}  // namespace
}  // namespace meshlode::addon
