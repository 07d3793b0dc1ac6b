// Eight bytes of settings, then floats that serve as every attribute, as a matrix, and as texels.
#include <algorithm>
#include <array>

#include "core/raster/creases.h"
#include "core/raster/draw.h"
#include "core/raster/reach.h"
#include "core/raster/shadow.h"
#include "fuzz/target.h"

using namespace meshlode;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  constexpr size_t kSettings = 8;
  if (size < kSettings + mesh::kMatrixSize * sizeof(float) || size > 1024) return 0;
  const Buffer bytes = Buffer::copyOf({data + kSettings, size - kSettings});
  const std::span<const float> floats = bytes.as<const float>();
  const auto flag = [&](int bit) { return (data[0] >> bit & 1) != 0; };

  return fuzz::run([&] {
    const raster::Image image(bytes.as<const raster::Rgba>(), data[1] % 8, data[2] % 8);
    const auto encoding = static_cast<raster::Encoding>(data[3] / 8 % 3);
    const raster::Pyramid pyramid = raster::buildPyramid(image, data[3] % 8, encoding);
    constexpr std::array kWraps{raster::Wrap::Clamp, raster::Wrap::Mirror, raster::Wrap::Repeat};
    const raster::Sampler sampler{kWraps[data[4] % 3], kWraps[data[4] / 3 % 3], flag(1)};
    const raster::Texture texture(pyramid.texels.span(), pyramid.width, pyramid.height, encoding, sampler);
    const raster::Input mapped{raster::grey(1), raster::TextureMap{texture}};
    raster::Material material;
    material.base = mapped;
    if (flag(0)) {
      material.metallicRoughness = material.normal = material.occlusion = material.sheenColor = mapped;
      material.clearcoat = material.clearcoatNormal = material.transmission = material.thickness = mapped;
    }
    material.creases = 1;
    material.alphaMode = static_cast<raster::AlphaMode>(data[4] / 9 % 3);
    material.alphaCutoff = 0.5F;
    material.sides = flag(2) ? raster::Sides::Both : raster::Sides::Front;

    std::array<double, mesh::kMatrixSize> matrix{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
    if (flag(3)) std::copy_n(floats.begin(), matrix.size(), matrix.begin());
    const auto attribute = [&](size_t components) {
      return mesh::Attribute::of(floats.first(floats.size() / 4 * components), components);
    };
    const auto positions = attribute(3);
    raster::Model model{&material,
                        {static_cast<mesh::Mode>(data[5] % 7), positions.count},
                        matrix,
                        mesh::FloatAttribute(positions)};
    model.uvs.emplace_back(attribute(2));
    if (flag(7)) model.tangents.emplace(attribute(4));
    if (flag(7) && model.topology.mode == mesh::Mode::Points) {
      using mesh::FloatAttribute;
      model.splats = {FloatAttribute(attribute(4)), FloatAttribute(positions), FloatAttribute(attribute(1)),
                      FloatAttribute(positions)};
      raster::reachOfSplats(positions, model.splats->scales, matrix, {});
    }
    if (flag(4)) model.normals.emplace(positions);
    if (flag(5)) model.colors.emplace(positions);

    const size_t width = data[6] % 24;
    const size_t height = data[7] % 24;
    const size_t pixels = width * height;
    const Array<raster::Pixel> solid(pixels);
    const Array<raster::Pixel> veil(flag(6) ? pixels : 0);
    const Array<raster::Pixel> splats(pixels);
    const Array<uint8_t> creases(pixels);
    const raster::Canvas canvas({solid.span(), veil.span(), splats.span(), creases.span()}, width, height);
    const raster::Camera camera{
        .view = {.translation = {0, 0, -3}}, .focalLength = 20, .nearest = 2, .farthest = 4};
    raster::reachOf(model.topology, positions, matrix, {});
    canvas.clear();
    raster::smoothIfVisible(model, camera);
    const raster::Stage stage{camera, canvas, &raster::studio(), raster::Backdrop{texture, raster::grey(1)}};
    raster::draw({&model, 1}, stage, 5000);
    raster::darkenCreases(stage);
    const Array<raster::Rgba> picture = canvas.develop();
    if (picture.size() != pixels) std::abort();
    raster::addShadow(picture.span(), stage, {stage, {.z = {0, 0, -1}, .translation = {0, 0, -5}}, 1});
  });
}
