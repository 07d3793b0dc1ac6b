#include "core/formats/write/ply.h"

#include "core/formats/write/splats.h"

namespace meshlode::formats {
namespace {

class PlyPen {
 public:
  PlyPen(Pen& pen, bool ascii) : pen_(pen), ascii_(ascii) {}

  template <typename T>
  void put(T value) {
    if (!ascii_) return pen_.binary(value);
    if (!std::exchange(startsRecord_, false)) pen_.text(" ");
    pen_.number(value);
  }

  template <typename Values>
  void putAll(const Values& values) {
    for (const auto value : values) put(value);
  }

  void endRecord() {
    if (ascii_) pen_.text("\n");
    startsRecord_ = true;
  }

 private:
  Pen& pen_;
  bool ascii_;
  bool startsRecord_ = true;
};

void writeFields(const Instance& instance, size_t vertex, std::span<const PlyField> fields, PlyPen& pen) {
  for (const PlyField& field : fields) {
    Terms terms{instance.other(field.slot, vertex, field.component)};
    if (field.type > PlyType::Float32) {
      terms[1] = instance.other(field.slot + 1, vertex, 0);
      terms[2] = instance.other(field.slot + 1, vertex, 1);
    }
    withType(field.type, [&]<typename T>(T) { pen.put(sumOf<T>(terms)); });
  }
}

void writeSplat(const SplatInstance& splats, size_t splat, size_t harmonics, PlyPen& pen) {
  for (size_t channel = 0; channel < 3; ++channel) pen.put(splats.harmonic(splat, 0, channel));
  for (size_t channel = 0; channel < 3; ++channel) {
    for (size_t number = 1; number < harmonics; ++number) pen.put(splats.harmonic(splat, number, channel));
  }
  pen.putAll(splats.shape(splat));
}

void writePlyVertices(const Section& section, const PlyLayout& layout, PlyPen pen) {
  const Instance instance(section);
  std::optional<SplatInstance> splats;
  if (layout.harmonics != 0) splats.emplace(instance, section.matrix);
  const std::span<const PlyField> fields = layout.fields;
  const size_t beforeSplat = std::min<size_t>(fields.size(), 3);
  for (size_t vertex = section.first; vertex < section.first + section.count; ++vertex) {
    if (layout.doubles) {
      pen.putAll(instance.exactPosition(vertex));
    } else {
      pen.putAll(instance.position(vertex));
    }
    if (layout.normals) pen.putAll(instance.normal(vertex));
    if (layout.uvs) pen.putAll(instance.uv(vertex));
    for (size_t channel = 0; channel < layout.colorComponents; ++channel) {
      pen.put(static_cast<uint8_t>(std::lround(255 * instance.color(vertex, channel))));
    }
    writeFields(instance, vertex, fields.first(beforeSplat), pen);
    if (splats) writeSplat(*splats, vertex, layout.harmonics, pen);
    writeFields(instance, vertex, fields.subspan(beforeSplat), pen);
    pen.endRecord();
  }
}

// A face is a list, and an edge two properties.
void writePlyElements(const Section& section, PlyPen pen) {
  const size_t size = cornersOf(section.shape->topology);
  const Array<uint32_t> corners = Instance(section).corners();
  for (size_t first = 0; first < corners.size(); first += size) {
    if (size == 3) pen.put(uint8_t{3});
    for (const uint32_t vertex : corners.span().subspan(first, size)) {
      pen.put(static_cast<uint32_t>(section.positionsBefore + vertex));
    }
    pen.endRecord();
  }
}

}  // namespace

void writePlyRecords(const Section& section, const PlyLayout& layout, bool ascii, Pen& pen) {
  return section.ofVertices ? writePlyVertices(section, layout, {pen, ascii})
                            : writePlyElements(section, {pen, ascii});
}

}  // namespace meshlode::formats
