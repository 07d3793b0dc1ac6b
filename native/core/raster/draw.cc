#include "core/raster/draw.h"

#include <numbers>
#include <vector>

#include "core/mesh/normals.h"
#include "core/raster/fill.h"
#include "core/raster/splat.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::raster {
namespace {

constexpr size_t kElementsPerBatch = 2048;
constexpr size_t kBatchesPerWave = 32;
constexpr size_t kRowsPerBand = 16;
constexpr double kPixelsPerElement = 16;

// Below the 45 degrees of a chamfer.
constexpr double kCreaseAngle = 40 * std::numbers::pi / 180;
constexpr size_t kMostSmoothed = size_t{1} << 20;

// Textures and glass cost far more than a second pass over the depths.
bool isWorthDepthPass(const Run& run) {
  const Material& material = *run.model->material;
  return !run.model->splats && material.alphaMode == AlphaMode::Opaque && !material.unlit &&
         (material.base.map || material.normal.map || material.transmission.factor.r > 0);
}

// The share of a wave that one thread projects.
struct Batch {
  std::vector<Run> runs;
  std::vector<Triangle> triangles;
  // For each band of rows, the triangles that reach into it.
  std::vector<std::vector<uint32_t>> bands;
  // About how many the triangles touch.
  double pixels = 0;
  bool hasDepthPass = false;

  void prepare(const Stage& stage) {
    const Canvas& canvas = stage.canvas;
    hasDepthPass = std::ranges::all_of(runs, isWorthDepthPass);
    triangles.clear();
    for (const Run& run : runs) project(run, stage, triangles);
    bands.resize(divideRoundingUp(canvas.height(), kRowsPerBand));
    for (std::vector<uint32_t>& band : bands) band.clear();
    pixels = 0;
    for (uint32_t i = 0; i < triangles.size(); ++i) {
      const Extent extent(triangles[i]);
      pixels += std::abs(triangles[i].signedSize()) / 2 + (extent.right - extent.left) +
                (extent.bottom - extent.top);
      const size_t last = pixelAt(extent.bottom, canvas.height()) / kRowsPerBand;
      for (size_t band = pixelAt(extent.top, canvas.height()) / kRowsPerBand; band <= last; ++band)
        bands[band].push_back(i);
    }
  }
};

// Cuts the elements of all instances of all models into runs.
class Cutter {
 public:
  Cutter(std::span<const Model> models, const Camera& camera) : models_(models), camera_(camera) {}

  // False if nothing is left.
  bool take(std::vector<Run>& runs) {
    runs.clear();
    for (size_t room = kElementsPerBatch; room > 0 && !models_.empty();) {
      const Model& model = models_.front();
      const size_t total = model.topology.elementCount();
      if (total == 0 || instance_ == model.instanceCount()) {
        models_ = models_.subspan(1);
        instance_ = 0;
        continue;
      }
      const size_t count = std::min(room, total - element_);
      runs.push_back({&model, viewOf(model, instance_, camera_), element_, count});
      room -= count;
      element_ = (element_ + count) % total;
      if (element_ == 0) ++instance_;
    }
    return !runs.empty();
  }

 private:
  std::span<const Model> models_;
  const Camera& camera_;
  size_t instance_ = 0;
  size_t element_ = 0;
};

void fillBands(std::span<const Batch> wave, const Stage& stage) {
  parallelRanges(stage.canvas.height(), kRowsPerBand, [&](size_t begin, size_t end) {
    for (const Pass pass : {Pass::Depth, Pass::Color}) {
      for (const Batch& batch : wave) {
        if (pass == Pass::Depth && !batch.hasDepthPass) continue;
        for (const uint32_t index : batch.bands[begin / kRowsPerBand]) {
          checkpoint();
          const Triangle& triangle = batch.triangles[index];
          if (!triangle.run->model->splats)
            fill(triangle, begin, end - 1, stage, pass);
          else
            fillSplat(triangle, begin, end - 1, stage);
        }
      }
    }
  });
}

// The diagonal of the largest instance, in pixels, or somewhat more.
double apparentSize(const Model& model, const Camera& camera) {
  mesh::Box box;
  for (size_t vertex = 0; vertex < model.positions.count(); ++vertex)
    if (const mesh::Vec3 point = model.positions.vec3(vertex); isFinite(point)) box.add(point);
  double largest = 0;
  for (size_t instance = 0; instance < model.instanceCount(); ++instance)
    largest = std::max(largest, length(viewOf(model, instance, camera).direction(box.max - box.min)));
  return largest * camera.focalLength / camera.nearest;
}

}  // namespace

void smoothIfVisible(Model& model, const Camera& camera) {
  const size_t triangles = model.topology.triangleCount();
  if (model.normals || model.material->unlit || triangles < 2 || triangles > kMostSmoothed) return;
  const double size = apparentSize(model, camera);
  if (!(static_cast<double>(triangles) < size * size / 4)) return;
  const mesh::FloatAttribute& points = model.positions;
  const auto positions =
      mesh::Attribute::of(std::span(points[0], points.count() * points.components()), points.components());
  model.cornerNormals = mesh::smoothNormals(model.topology.copyTriangles().span(), positions, kCreaseAngle);
}

double draw(std::span<const Model> models, const Stage& stage, double allowance) {
  for (const Model& model : models)
    allowance += kPixelsPerElement * static_cast<double>(model.topology.elementCount());
  Cutter cutter(models, stage.camera);
  std::vector<Batch> batches(kBatchesPerWave);
  while (true) {
    size_t count = 0;
    while (count < batches.size() && cutter.take(batches[count].runs)) ++count;
    if (count == 0) return allowance;
    const std::span<Batch> wave = std::span(batches).first(count);
    parallelFor(count, [&](size_t batch) { wave[batch].prepare(stage); });
    for (const Batch& batch : wave) allowance -= batch.pixels;
    if (allowance < 0)
      fail(ErrorCode::LimitExceeded,
           "the scene paints over the picture more often than limits.maxOverdraw allows");
    fillBands(wave, stage);
  }
}

}  // namespace meshlode::raster
