#include "core/formats/encode.h"

#include <charconv>
#include <string_view>

#include "core/formats/color.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::formats {
namespace {

using mesh::Mode;
using mesh::Vec3;
using Floats3 = std::array<float, 3>;

// More than the longest record, which is a facet of ASCII STL: 12 numbers of up to 16 bytes and 80 of words.
constexpr size_t kMaxRecordBytes = 320;
constexpr size_t kRecordsInTask = 4096;

// Writes to memory that is known to be large enough.
class Pen {
 public:
  explicit Pen(uint8_t* start) : at_(reinterpret_cast<char*>(start)) {}

  [[nodiscard]] const uint8_t* position() const { return reinterpret_cast<uint8_t*>(at_); }

  void text(std::string_view text) { at_ = std::copy(text.begin(), text.end(), at_); }
  void digits(uint64_t value) { at_ = std::to_chars(at_, at_ + 20, value).ptr; }

  void number(float value) { at_ = std::to_chars(at_, at_ + 16, value).ptr; }

  // Each after a space.
  void numbers(std::span<const float> values) {
    for (const float value : values) {
      *at_++ = ' ';
      number(value);
    }
  }

  void line(std::string_view start, std::span<const float> values) {
    text(start);
    numbers(values);
    text("\n");
  }

  template <typename T>
  void binary(T value) {
    store(at_, value);
    at_ += sizeof value;
  }

 private:
  char* at_;
};

Floats3 toFloats(Vec3 vector) {
  Floats3 floats{};
  storeFloats(floats.data(), vector);
  return floats;
}

Vec3 toVec3(std::span<const float> floats) { return {floats[0], floats[1], floats[2]}; }

size_t cornersOf(const mesh::Topology& topology) {
  return topology.hasTriangles() ? 3 : topology.mode == Mode::Points ? 1 : 2;
}

size_t elementCountOf(const mesh::Topology& topology) {
  const size_t count = topology.indexCount();
  if (topology.hasTriangles()) return topology.triangleCount();
  if (topology.mode == Mode::Points) return count;
  if (topology.mode == Mode::Lines || count < 2) return count / 2;
  return topology.mode == Mode::LineLoop ? count : count - 1;
}

// The values of a section as the file needs them: in world space, V upwards, colours in sRGB.
class Instance {
 public:
  explicit Instance(const Section& section)
      : section_(section),
        shape_(*section.shape),
        normalMatrix_(section.matrix.forNormals()),
        moves_(!(section.matrix == mesh::Matrix{})) {}

  [[nodiscard]] Floats3 position(size_t vertex) const {
    const std::span<const float> local = elementOf(shape_.positions, vertex);
    return moves_ ? toFloats(section_.matrix.point(toVec3(local))) : Floats3{local[0], local[1], local[2]};
  }

  [[nodiscard]] Floats3 normal(size_t vertex) const {
    if (!shape_.normals) return {};
    const Vec3 local = toVec3(elementOf(*shape_.normals, vertex));
    return toFloats(moves_ ? normalize(normalMatrix_.direction(local), local) : local);
  }

  [[nodiscard]] std::array<float, 2> uv(size_t vertex) const {
    if (!shape_.uvs) return {};
    const std::span<const float> uv = elementOf(*shape_.uvs, vertex);
    const auto& [a, b, c, d, e, f] = shape_.uvMatrix;
    return {static_cast<float>(a * uv[0] + c * uv[1] + e),
            static_cast<float>(1 - (b * uv[0] + d * uv[1] + f))};
  }

  [[nodiscard]] float color(size_t vertex, size_t channel) const {
    if (!shape_.colors || channel >= shape_.colors->components) return 1;
    const float value = elementOf(*shape_.colors, vertex)[channel];
    return channel < 3 ? linearToSrgb(value) : clampToUnit(value);
  }

  // The checked vertex numbers of the section's elements.
  [[nodiscard]] Array<uint32_t> corners() const {
    const mesh::Topology& topology = shape_.topology;
    Array<uint32_t> corners(cornersOf(topology) * section_.count);
    if (topology.hasTriangles()) {
      topology.readTriangles(section_.first, corners.span());
      if (section_.matrix.mirrors()) mesh::flipWinding(corners.span());
    } else if (topology.mode <= Mode::Lines) {
      topology.readIndices(cornersOf(topology) * section_.first, corners.span());
    } else {
      for (size_t i = 0; i < corners.size(); ++i) {
        topology.readIndices((section_.first + (i + 1) / 2) % topology.indexCount(),
                             corners.span().subspan(i, 1));
      }
    }
    return corners;
  }

 private:
  static std::span<const float> elementOf(const mesh::Attribute& attribute, size_t vertex) {
    return {reinterpret_cast<const float*>(attribute.data) + vertex * attribute.components,
            attribute.components};
  }

  const Section& section_;
  const Shape& shape_;
  mesh::Matrix normalMatrix_;
  bool moves_;
};

void writeObjVertices(const Section& section, Pen& pen) {
  const Instance instance(section);
  const size_t end = section.first + section.count;
  for (size_t vertex = section.first; vertex < end; ++vertex) {
    pen.text("v");
    pen.numbers(instance.position(vertex));
    if (section.shape->colors) {
      pen.numbers(Floats3{instance.color(vertex, 0), instance.color(vertex, 1), instance.color(vertex, 2)});
    }
    pen.text("\n");
  }
  for (size_t vertex = section.first; section.shape->uvs && vertex < end; ++vertex)
    pen.line("vt", instance.uv(vertex));
  for (size_t vertex = section.first; section.shape->normals && vertex < end; ++vertex) {
    pen.line("vn", instance.normal(vertex));
  }
}

void writeObjElements(const Section& section, Pen& pen) {
  const Shape& shape = *section.shape;
  const size_t size = cornersOf(shape.topology);
  const Array<uint32_t> corners = Instance(section).corners();
  for (size_t first = 0; first < corners.size(); first += size) {
    pen.text(size == 3 ? "f" : size == 2 ? "l" : "p");
    for (const uint64_t vertex : corners.span().subspan(first, size)) {
      pen.text(" ");
      pen.digits(section.positionsBefore + vertex + 1);
      if (shape.uvs || shape.normals) pen.text("/");
      if (shape.uvs) pen.digits(section.uvsBefore + vertex + 1);
      if (!shape.normals) continue;
      pen.text("/");
      pen.digits(section.normalsBefore + vertex + 1);
    }
    pen.text("\n");
  }
}

void writeStlFacets(const Section& section, bool ascii, Pen& pen) {
  if (section.ofVertices || !section.shape->topology.hasTriangles()) {
    fail(ErrorCode::InvalidArgument, "STL holds nothing but triangles");
  }
  const Instance instance(section);
  const Array<uint32_t> corners = instance.corners();
  for (size_t first = 0; first < corners.size(); first += 3) {
    const std::array points{instance.position(corners[first]), instance.position(corners[first + 1]),
                            instance.position(corners[first + 2])};
    const Floats3 normal =
        toFloats(normalize(areaNormal(toVec3(points[0]), toVec3(points[1]), toVec3(points[2]))));
    if (ascii) {
      pen.line("facet normal", normal);
      pen.text(" outer loop\n");
      for (const Floats3& point : points) pen.line("  vertex", point);
      pen.text(" endloop\nendfacet\n");
    } else {
      pen.binary(normal);
      pen.binary(points);
      pen.binary(uint16_t{0});
    }
  }
}

// The values of PLY records, in text or in little-endian binary.
class PlyPen {
 public:
  PlyPen(Pen& pen, bool ascii) : pen_(pen), ascii_(ascii) {}

  template <typename T>
  void put(T value) {
    if (!ascii_) return pen_.binary(value);
    if (!std::exchange(startsRecord_, false)) pen_.text(" ");
    if constexpr (std::is_integral_v<T>) {
      pen_.digits(value);
    } else {
      pen_.number(value);
    }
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

void writePlyVertices(const Section& section, PlyLayout layout, PlyPen pen) {
  const Instance instance(section);
  const auto putAll = [&pen](const auto& values) {
    for (const float value : values) pen.put(value);
  };
  for (size_t vertex = section.first; vertex < section.first + section.count; ++vertex) {
    putAll(instance.position(vertex));
    if (layout.normals) putAll(instance.normal(vertex));
    if (layout.uvs) putAll(instance.uv(vertex));
    for (size_t channel = 0; channel < layout.colorComponents; ++channel) {
      pen.put(static_cast<uint8_t>(std::lround(255 * instance.color(vertex, channel))));
    }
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

void write(Syntax syntax, PlyLayout layout, const Section& section, Pen& pen) {
  const mesh::Topology& topology = section.shape->topology;
  if (!fitsWithin(section.first, section.count,
                  section.ofVertices ? topology.vertexCount : elementCountOf(topology))) {
    fail(ErrorCode::InvalidArgument, "a section lies outside its shape");
  }
  pen.text({reinterpret_cast<const char*>(section.heading.data()), section.heading.size()});
  if (syntax == Syntax::Obj) return (section.ofVertices ? writeObjVertices : writeObjElements)(section, pen);
  if (syntax <= Syntax::AsciiStl) return writeStlFacets(section, syntax == Syntax::AsciiStl, pen);
  const PlyPen plyPen(pen, syntax == Syntax::AsciiPly);
  return section.ofVertices ? writePlyVertices(section, layout, plyPen) : writePlyElements(section, plyPen);
}

}  // namespace

std::vector<Buffer> encode(Syntax syntax, PlyLayout layout, std::span<const Section> sections) {
  struct Task {
    size_t begin;
    size_t end = 0;
    uint64_t records = 0;
    uint64_t headingBytes = 0;
  };
  std::vector<Task> tasks;
  for (size_t index = 0; index < sections.size(); ++index) {
    if (tasks.empty() || tasks.back().records >= kRecordsInTask) tasks.push_back({index});
    tasks.back().end = index + 1;
    tasks.back().records = checkedAdd(tasks.back().records, sections[index].count);
    tasks.back().headingBytes += sections[index].heading.size();
  }
  std::vector<Buffer> pieces(tasks.size());
  parallelFor(tasks.size(), [&](size_t index) {
    const Task& task = tasks[index];
    Buffer piece(checkedAdd(checkedMultiply(task.records, kMaxRecordBytes), task.headingBytes));
    Pen pen(piece.data());
    for (const Section& section : sections.subspan(task.begin, task.end - task.begin))
      write(syntax, layout, section, pen);
    piece.shrink(static_cast<size_t>(pen.position() - piece.data()));
    pieces[index] = std::move(piece);
  });
  return pieces;
}

}  // namespace meshlode::formats
