#include "core/precision/round.h"

#include <atomic>
#include <cmath>

#include "core/runtime/thread_pool.h"

namespace meshlode::precision {
namespace {

// Without a call to the C library. Numbers too large for the addition to round are whole, or as good as.
double nearestWhole(double value) {
  constexpr double kShift = 0x1.8p52;
  return (value + kShift) - kShift;
}

// Returns whether all fit.
template <typename T>
bool roundElements(const mesh::FloatAttribute& from, const Grid& grid, T* to) {
  constexpr auto kGreatest = static_cast<double>(std::numeric_limits<T>::max());
  constexpr double kLeast = std::is_signed_v<T> ? -kGreatest : 0;
  const double perStep = 1 / grid.step;
  const size_t components = from.components();
  for (size_t element = 0; element < from.count(); ++element, to += components) {
    for (size_t k = 0; k < components; ++k) {
      const double steps = nearestWhole((from[element][k] - grid.origin[k]) * perStep);
      const double stored = std::is_floating_point_v<T> ? steps * grid.unit : steps;
      if (stored >= kLeast && stored <= kGreatest) {
        to[k] = static_cast<T>(stored);
      } else if constexpr (std::is_floating_point_v<T>) {
        to[k] = from[element][k];
      } else {
        return false;
      }
    }
  }
  return true;
}

}  // namespace

std::optional<Buffer> roundToGrid(const mesh::Attribute& attribute, const Grid& grid) {
  if (attribute.components > kMostComponents)
    fail(ErrorCode::InvalidArgument, "expected vectors, not matrices");
  Buffer rounded(attribute.count * attribute.components * sizeOf(grid.type));
  std::atomic<bool> fits = true;
  withComponent(grid.type, [&]<typename T>(T) {
    parallelRanges(attribute.count, mesh::kGrain, [&](size_t begin, size_t end) {
      T* const to = rounded.as<T>().data() + begin * attribute.components;
      if (fits && !roundElements(mesh::FloatAttribute(attribute.slice(begin, end)), grid, to)) fits = false;
    });
  });
  if (!fits) return std::nullopt;
  return rounded;
}

bool hasDarkShades(const mesh::Attribute& colors) {
  // Below this, half a step of 8 bits is more than two levels of sRGB.
  constexpr float kDark = 0.02F;
  constexpr double kLeastChange = 0.1;
  constexpr size_t kOneIn = 20;
  const mesh::FloatAttribute values(colors, 3);
  size_t dark = 0;
  for (size_t vertex = 0; vertex < values.count(); ++vertex) {
    const double brightest = std::max({values[vertex][0], values[vertex][1], values[vertex][2]});
    const double level = 255 * brightest;
    if (brightest < kDark && std::abs(level - nearestWhole(level)) > kLeastChange) ++dark;
  }
  return dark * kOneIn > values.count();
}

}  // namespace meshlode::precision
