// Gaussian splats, from PLY to the attributes of KHR_gaussian_splatting.
//
// The plain form is that of Kerbl et al., "3D Gaussian Splatting for Real-Time Radiance Field Rendering",
// 2023: logarithms for scales, a logit for opacity, and a quaternion of any length that starts with w.
// The compressed form is that of PlayCanvas's SuperSplat.
#pragma once

#include "core/formats/ply/header.h"
#include "core/formats/soup.h"

namespace meshlode::formats {

// The first columns of a file of splats. The harmonics go on from kHarmonics.
enum SplatColumn : uint8_t { kStoredShape, kHarmonics };

// The components of kStoredShape, in the file's own terms and order.
enum StoredShape : uint8_t { kLogitOpacity = 0, kLogScale = 1, kRotationWxyz = 4, kStoredShapeSize = 8 };

// The spherical harmonic of degree 0. A colour is a half, plus this times the coefficient.
inline constexpr double kHarmonicZero = 0.28209479177387814;

// Of a harmonic, counting all from 0.
inline size_t degreeOf(size_t harmonic) { return static_cast<size_t>(std::sqrt(harmonic)); }

// Finite for 0 and 1 too, as readers of the plain form need.
inline float logitOf(double opacity) {
  constexpr double kMargin = 1e-9;
  return static_cast<float>(-std::log(1 / std::clamp(opacity, kMargin, 1 - kMargin) - 1));
}

// Sets PlyHeader::splats and adds the columns, if the vertices are splats and nothing joins them.
void findSplats(PlyHeader& header, PlyElement& vertices);

// Fills the positions, kStoredShape and the harmonics from the compressed form, and drops its columns.
void unpackSplats(Soup& soup, Model& model);

// Adds the scales, opacities and rotations, and colours for viewers that draw splats as points. The stored
// shapes stay, without a semantic, as the way back from those is not exact.
void finishSplats(Soup& soup, const Limits& limits, Model& model);

}  // namespace meshlode::formats
