// What the choice of grids needs to know of geometry. The other side is lib/native/survey.ts.
#include <utility>

#include "addon/arrays.h"
#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/precision/extent.h"
#include "core/precision/spread.h"
#include "core/precision/surface.h"
#include "core/precision/weights.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// The items come as one flat list, which crosses the boundary several times faster than objects do.
struct SurveyField {
  enum : uint8_t { kMode, kPositions, kNormalized, kIndices, kMatrices, kDeformers, kCount };
};

struct Findings {
  precision::Spread spread;
  mesh::Box inScene;
  precision::Surface surface;
  // The border's points, in the scene.
  std::vector<float> border;
  Value deformers;
};

void appendBox(std::vector<double>& to, const mesh::Box& box) {
  to.insert(to.end(), {box.min.x, box.min.y, box.min.z, box.max.x, box.max.y, box.max.z});
}

void appendSpread(std::vector<double>& to, const precision::Spread& spread) {
  to.insert(to.end(), spread.min.begin(), spread.min.end());
  to.insert(to.end(), spread.max.begin(), spread.max.end());
  to.insert(to.end(), {spread.step, spread.binaryStep, spread.isFinite ? 1.0 : 0.0});
}

// Reads a Deformers, and gives a Deformation. A skin takes the place of the instances in `inScene`.
Value surveyDeformers(const Value& deformers, const mesh::Topology& topology,
                      const mesh::Attribute& positions, mesh::Box& inScene) {
  std::vector<double> targetReaches;
  for (const Value& target : deformers["targets"].list()) {
    targetReaches.push_back(
        target.present() ? precision::greatestLength(mesh::FloatAttribute(attributeOf(target), 3)) : 0);
  }
  deform::Skin skin;
  for (const Value& set : deformers["sets"].list()) {
    skin.sets.push_back({attributeOf(set["joints"]), attributeOf(set["weights"])});
    checkCount(skin.sets.back().joints, topology);
    checkCount(skin.sets.back().weights, topology);
  }
  const mesh::FloatAttribute floats(positions, 3);
  std::vector<double> jointBoxes;
  for (const auto& [joint, box] : precision::jointBounds(floats, skin.sets)) {
    jointBoxes.push_back(joint);
    appendBox(jointBoxes, box);
  }
  std::vector<double> weightErrors;
  if (const Value& posed = deformers["skin"]; posed.present() && !skin.sets.empty()) {
    const std::span<const float> poses = posed["poses"].span<const float>();
    const size_t jointCount = std::min<size_t>(posed["jointCount"].count(), poses.size() / mesh::kMatrixSize);
    skin.matrices = poses.first(jointCount * mesh::kMatrixSize);
    inScene = precision::skinnedBounds(positions, skin);
    const std::span<const uint32_t> totals = posed["totals"].span<const uint32_t>();
    for (const precision::WeightError& error :
         precision::weightErrors(floats, skin.sets, poses, jointCount, totals))
      weightErrors.insert(weightErrors.end(), {error.weight, error.atRest, error.inMotion});
  }
  return Value::object({{"targetReaches", arrayOf<double>(targetReaches)},
                        {"jointBoxes", arrayOf<double>(jointBoxes)},
                        {"weightErrors", arrayOf<double>(weightErrors)}});
}

Findings surveyItem(std::span<const Value> item, mesh::Vec3 reference) {
  const mesh::Attribute positions =
      attributeOf(item[SurveyField::kPositions].array(), 3, item[SurveyField::kNormalized].flag());
  const mesh::Topology topology =
      topologyOf(item[SurveyField::kMode].count(), positions.count, item[SurveyField::kIndices]);
  const std::span<const double> matrices = item[SurveyField::kMatrices].span<const double>();
  if (matrices.size() < mesh::kMatrixSize) fail(ErrorCode::InvalidArgument, "expected a matrix");
  const mesh::FloatAttribute floats(positions, 3);

  Findings findings;
  parallelFor(2, [&](size_t half) {
    if (half == 0) {
      if (topology.hasTriangles())
        findings.surface = precision::surfaceOf(topology.copyTriangles().span(), positions);
      return;
    }
    findings.spread = precision::spreadOf(positions);
    findings.inScene = precision::innerBounds(topology, floats, matrices);
    if (item[SurveyField::kDeformers].present())
      findings.deformers =
          surveyDeformers(item[SurveyField::kDeformers], topology, positions, findings.inScene);
  });
  const mesh::Matrix matrix = mesh::Matrix::fromColumns(matrices.data());
  findings.border.resize(3 * findings.surface.border.size());
  for (size_t at = 0; const uint32_t vertex : std::exchange(findings.surface.border, {})) {
    mesh::storeFloats(&findings.border[at],
                      precision::withoutNoise(matrix.point(floats.vec3(vertex)) - reference));
    at += 3;
  }
  return findings;
}

const Operation survey("survey", [](const Value& request) -> Value {
  const std::span<const Value> fields = request["items"].list();
  const Value& near = request["near"];
  const mesh::Vec3 reference{near["x"].number(), near["y"].number(), near["z"].number()};
  std::vector<Findings> all(fields.size() / SurveyField::kCount);
  parallelFor(all.size(), [&](size_t index) {
    all[index] = surveyItem(fields.subspan(index * SurveyField::kCount, SurveyField::kCount), reference);
  });
  std::vector<double> rows;
  std::vector<float> borders;
  std::vector<Value> deformations;
  for (Findings& findings : all) {
    appendSpread(rows, findings.spread);
    appendBox(rows, findings.inScene);
    rows.insert(rows.end(), {findings.surface.smallestPart, static_cast<double>(findings.border.size())});
    borders.insert(borders.end(), findings.border.begin(), findings.border.end());
    deformations.push_back(std::move(findings.deformers));
  }
  return Value::object({{"rows", arrayOf<double>(rows)},
                        {"borders", arrayOf<float>(borders)},
                        {"deformations", std::move(deformations)}});
});

const Operation meetings("meetings", [](const Value& request) -> Value {
  const mesh::Attribute points = mesh::Attribute::of(request["points"].span<const float>(), 3);
  std::vector<uint32_t> owners;
  for (const auto& [first, second] :
       precision::findMeetings(points, request["counts"].span<const uint32_t>()))
    owners.insert(owners.end(), {first, second});
  return arrayOf<uint32_t>(owners);
});

// The attributes come as a flat list of array, components and whether it is normalised.
const Operation spreads("spreads", [](const Value& request) -> Value {
  const std::span<const Value> fields = request["attributes"].list();
  std::vector<precision::Spread> all(fields.size() / 3);
  parallelFor(all.size(), [&](size_t index) {
    const std::span<const Value> item = fields.subspan(3 * index, 3);
    all[index] = precision::spreadOf(attributeOf(item[0].array(), item[1].count(), item[2].flag()));
  });
  std::vector<double> rows;
  for (const precision::Spread& spread : all) appendSpread(rows, spread);
  return arrayOf<double>(rows);
});

}  // namespace
}  // namespace meshlode::addon
