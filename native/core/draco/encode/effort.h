// What each level lets the encoder try. It keeps whichever of those ways is the smallest for the data. The
// later ones also take longer to decode.
#pragma once

namespace meshlode::draco {

struct Effort {
  static constexpr unsigned kHighestLevel = 10;

  explicit constexpr Effort(unsigned level)
      : parallelograms(level >= 1),
        sortsPoints(level >= 1),
        valences(level >= 3),
        fromPositions(level >= 5),
        multiParallelograms(level >= 8),
        predictionDegree(level >= kHighestLevel) {}

  bool parallelograms;
  bool sortsPoints;
  bool valences;
  // Predicting normals and texture coordinates from the shape of the surface.
  bool fromPositions;
  bool multiParallelograms;
  bool predictionDegree;
};

}  // namespace meshlode::draco
