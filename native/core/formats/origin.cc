#include "core/formats/origin.h"

#include <algorithm>
#include <cmath>

#include "core/runtime/task.h"
#include "core/text/commas.h"

namespace meshlode::formats {
namespace {

// A large model in millimetres may start anywhere below this, and should not be read twice for it.
constexpr double kLikelyFarOff = 100'000;
// Double precision has no thousandths to save there either.
constexpr double kHopeless = 1e13;
constexpr size_t kPreviewBytes = size_t{16} << 10;

// Whole numbers that float32 holds, as many viewers keep a translation in that. Axes near zero stay put.
Coordinates originNear(Coordinates point) {
  for (double& value : point) {
    const bool moves = std::abs(value) >= kFarOff / 16 && std::abs(value) < kHopeless;
    value = moves ? static_cast<float>(std::round(value)) : 0;
  }
  return point;
}

// The box of a model in the file's own coordinates.
struct Spread {
  Coordinates middle{};
  Coordinates radius{};

  Spread(const Box& box, const Coordinates& origin) {
    for (size_t axis = 0; axis < 3; ++axis) {
      radius[axis] = (double{box.max[axis]} - box.min[axis]) / 2;
      middle[axis] = origin[axis] + box.min[axis] + radius[axis];
    }
  }

  [[nodiscard]] double reachFrom(const Coordinates& origin) const {
    Coordinates reach{};
    for (size_t axis = 0; axis < 3; ++axis)
      reach[axis] = std::abs(middle[axis] - origin[axis]) + radius[axis];
    return reachOf(reach);
  }

  [[nodiscard]] bool isFarOff() const {
    const double reach = reachFrom({});
    return reach >= kFarOff && reach < kHopeless && reach > 8 * reachOf(radius);
  }
};

// Scanners write 0 0 0 for a point that they missed. A few of those do not bring a model near the origin.
Box boxWithoutStrays(const Model& model, const Box& whole) {
  const Vec3 stray{-model.origin[0], -model.origin[1], -model.origin[2]};
  mesh::Box others;
  size_t strays = 0;
  size_t vertices = 0;
  for (const Primitive& primitive : model.primitives) {
    checkpoint();
    vertices += primitive.vertexCount;
    for (size_t vertex = 0; vertex < primitive.vertexCount; ++vertex) {
      const Vec3 position = tripleAt(model.positions.data(), primitive.firstVertex + vertex);
      if (position == stray) {
        ++strays;
      } else {
        others.add(position);
      }
    }
  }
  if (4 * strays >= vertices) return whole;
  Box box;
  storeFloats(box.min.data(), others.min);
  storeFloats(box.max.data(), others.max);
  return box;
}

Spread spreadOf(const Model& model) {
  Box box;
  for (const Primitive& primitive : model.primitives) box.add(primitive.box);
  const Spread whole(box, model.origin);
  if (whole.isFarOff() || whole.reachFrom({}) < kFarOff) return whole;
  return {boxWithoutStrays(model, box), model.origin};
}

// A model that lies both here and far away has no origin that suits all of its parts.
void warnOfCoarseParts(Model& model) {
  for (const Primitive& primitive : model.primitives) {
    const Spread part(primitive.box, {});
    const double reach = part.reachFrom({});
    if (reach < kLikelyFarOff || reach >= kHopeless || reach < kFarOff * reachOf(part.radius)) continue;
    model.warn("PRECISION_LOST", describe("a small part lies ", static_cast<uint64_t>(reach),
                                          " from the others, where float32 no longer holds its shape"));
    return;
  }
}

// The first three numbers that start a line, or that follow "v" or "vertex".
Coordinates firstVertexOf(const TextChunk& text) {
  for (Scanner scanner(text, ErrorCode::Internal); !scanner.done(); scanner.nextLine()) {
    const char* const start = scanner.position();
    const std::string_view word = scanner.word();
    if (!isKeyword(word, "v") && !isKeyword(word, "vertex")) scanner.moveTo(start);
    Coordinates point{};
    if (scanner.tryNumber(point[0]) && scanner.tryNumber(point[1]) && scanner.tryNumber(point[2]))
      return point;
  }
  return {};
}

}  // namespace

Model readNearOrigin(const Coordinates& firstVertex, const std::function<Model(const Coordinates&)>& read) {
  Model model;
  const auto readFrom = [&](const Coordinates& origin) {
    model = {};
    model = read(origin);
    model.origin = origin;
  };
  readFrom(reachOf(firstVertex) >= kLikelyFarOff ? originNear(firstVertex) : Coordinates{});
  if (model.primitives.empty()) return model;

  const Spread spread = spreadOf(model);
  const Coordinates best = spread.isFarOff() ? originNear(spread.middle) : Coordinates{};
  const bool serves = spread.isFarOff() && spread.reachFrom(model.origin) < kFarOff / 2;
  if (!serves && best != model.origin) readFrom(best);
  if (spread.isFarOff() && spread.reachFrom(model.origin) >= kFarOff) {
    model.warn("PRECISION_LOST",
               describe("positions reach ", static_cast<uint64_t>(spread.reachFrom(model.origin)),
                        " from the middle of the model, where float32 no longer holds thousandths"));
  } else if (!spread.isFarOff()) {
    warnOfCoarseParts(model);
  }
  return model;
}

Model readText(const Source& source, const std::function<Model(const Notation&)>& read) {
  TextChunk preview = readFirstLines(source, kPreviewBytes);
  const Commas commas = partsNumbersWithCommas(preview) ? Commas::BetweenNumbers : Commas::Decimal;
  if (commas == Commas::BetweenNumbers) blankCommas(preview);
  Model model = readNearOrigin(firstVertexOf(preview), [&](const Coordinates& origin) {
    return read({origin, commas});
  });
  if (commas == Commas::BetweenNumbers) model.warn("COMMA_SEPARATORS", "commas are taken to part numbers");
  return model;
}

bool tryFarCoordinate(Scanner& scanner, double origin, float& value) {
  double coordinate = 0;
  if (!scanner.tryNumber(coordinate)) return false;
  value = static_cast<float>(coordinate - origin);
  return true;
}

}  // namespace meshlode::formats
