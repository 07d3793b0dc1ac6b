#include "core/raster/color.h"

#include <cmath>

namespace meshlode::raster {

SrgbTables::SrgbTables() noexcept {
  for (size_t i = 0; i < toLinear.size(); ++i) {
    const double value = static_cast<double>(i) / 255;
    toLinear[i] =
        static_cast<float>(value <= 0.04045 ? value / 12.92 : std::pow((value + 0.055) / 1.055, 2.4));
  }
  for (size_t i = 0; i < toSrgb.size(); ++i) {
    const double value = static_cast<double>(i) / kSteps;
    const double encoded = value <= 0.0031308 ? value * 12.92 : 1.055 * std::pow(value, 1 / 2.4) - 0.055;
    toSrgb[i] = static_cast<uint8_t>(std::lround(encoded * 255));
  }
}

const SrgbTables kSrgb;

}  // namespace meshlode::raster
