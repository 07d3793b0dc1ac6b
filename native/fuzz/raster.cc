// Eight bytes of settings, then floats that serve as every attribute, as a matrix, and as texels.
#include <algorithm>
#include <array>

#include "core/raster/draw.h"
#include "core/raster/reach.h"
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
    const raster::Pyramid pyramid = raster::buildPyramid(image, data[3] % 8, flag(0));
    constexpr std::array kWraps{raster::Wrap::Clamp, raster::Wrap::Mirror, raster::Wrap::Repeat};
    const raster::Sampler sampler{kWraps[data[4] % 3], kWraps[data[4] / 3 % 3], flag(1)};
    const raster::Material material{
        .baseMap = raster::TextureMap{{pyramid.texels.span(), pyramid.width, pyramid.height, sampler},
                                      {1, 0, 0, 1, 0, 0}},
        .alphaMode = static_cast<raster::AlphaMode>(data[4] / 9 % 3),
        .alphaCutoff = 0.5F,
        .doubleSided = flag(2),
    };

    std::array<double, mesh::kMatrixSize> matrix{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
    if (flag(3)) std::copy_n(floats.begin(), matrix.size(), matrix.begin());
    const auto positions = mesh::Attribute::of(floats, 3);
    raster::Model model{&material,
                        {static_cast<mesh::Mode>(data[5] % 7), positions.count},
                        matrix,
                        mesh::FloatAttribute(positions)};
    model.baseUvs.emplace(mesh::Attribute::of(floats, 2));
    if (flag(4)) model.normals.emplace(positions);
    if (flag(5)) model.colors.emplace(positions);

    const size_t width = data[6] % 24;
    const size_t height = data[7] % 24;
    const Buffer memory(width * height * sizeof(raster::Pixel) * (flag(6) ? 2 : 1));
    const raster::Canvas canvas(memory.bytes(), width, height);
    const raster::Camera camera{
        .view = {.translation = {0, 0, -3}}, .focalLength = 20, .nearest = 2, .farthest = 4};
    raster::reachOf(model.topology, positions, matrix, {});
    canvas.clear();
    raster::smoothIfVisible(model, camera);
    raster::draw({&model, 1}, camera, canvas, 5000);
    if (canvas.develop().size() != width * height) std::abort();
  });
}
