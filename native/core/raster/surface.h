// glTF's material model, lit by an environment.
#pragma once

#include "core/raster/color.h"
#include "core/raster/environment.h"

namespace meshlode::raster {

// A material at one point. Numbers are from 0 to 1, but for the emission, and normals are unit vectors.
struct Surface {
  mesh::Vec3 normal{0, 0, 1};
  Color base = grey(1);
  float metalness = 0;
  float roughness = 1;
  // What the part that is not metal reflects head on, and at a grazing angle.
  Color specular = grey(0.04F);
  float grazing = 1;
  // The share of the environment that reaches it.
  float openness = 1;
  Color emission{};
  float transmission = 0;
  Color sheen{};
  float sheenRoughness = 0;
  float clearcoat = 0;
  float clearcoatRoughness = 0;
  mesh::Vec3 clearcoatNormal{0, 0, 1};
};

// Alphas mean nothing.
struct Response {
  // Towards the eye, before tone mapping.
  Color light;
  // The share of the light from behind that comes through.
  Color passed;
};

// `toRoom` turns the surface's vectors into the environment's.
Response illuminate(const Surface& surface, mesh::Vec3 toEye, const Environment& environment,
                    const mesh::Matrix& toRoom);

}  // namespace meshlode::raster
