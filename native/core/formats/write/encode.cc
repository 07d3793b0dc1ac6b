#include "core/formats/write/encode.h"

#include "core/formats/write/instance.h"
#include "core/formats/write/ply.h"
#include "core/formats/write/splats.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::formats {
namespace {

using mesh::Mode;

// More than the longest plain record, which is a facet of ASCII STL: 12 numbers and 80 bytes of words.
constexpr size_t kMaxRecordBytes = 12 * (Pen::kMaxNumberBytes + 1) + 80;
constexpr size_t kRecordsInTask = 4096;

void writePosition(const Instance& instance, size_t vertex, Pen& pen) {
  return instance.isFarOff() ? pen.numbers(instance.exactPosition(vertex))
                             : pen.numbers(instance.position(vertex));
}

void writeObjVertices(const Section& section, Pen& pen) {
  const Instance instance(section);
  const size_t end = section.first + section.count;
  for (size_t vertex = section.first; vertex < end; ++vertex) {
    pen.text("v");
    writePosition(instance, vertex, pen);
    if (section.shape->colors) {
      pen.numbers(Floats3{instance.color(vertex, 0), instance.color(vertex, 1), instance.color(vertex, 2)});
      if (section.shape->showsAlpha) pen.numbers(std::array{instance.color(vertex, 3)});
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
      pen.number(section.positionsBefore + vertex + 1);
      if (shape.uvs || shape.normals) pen.text("/");
      if (shape.uvs) pen.number(section.uvsBefore + vertex + 1);
      if (!shape.normals) continue;
      pen.text("/");
      pen.number(section.normalsBefore + vertex + 1);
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
    // Far off, the points are too coarse to tell it.
    const auto corner = [&](size_t at) {
      return instance.isFarOff() ? instance.offset(corners[first + at]) : toVec3(points[at]);
    };
    const Floats3 normal = toFloats(normalize(areaNormal(corner(0), corner(1), corner(2))));
    if (ascii) {
      pen.line("facet normal", normal);
      pen.text(" outer loop\n");
      for (const uint32_t vertex : corners.span().subspan(first, 3)) {
        pen.text("  vertex");
        writePosition(instance, vertex, pen);
        pen.text("\n");
      }
      pen.text(" endloop\nendfacet\n");
    } else {
      pen.binary(normal);
      pen.binary(points);
      pen.binary(uint16_t{0});
    }
  }
}

void write(Syntax syntax, const PlyLayout& layout, const Section& section, Pen& pen) {
  const mesh::Topology& topology = section.shape->topology;
  if (!fitsWithin(section.first, section.count,
                  section.ofVertices ? topology.vertexCount : topology.elementCount())) {
    fail(ErrorCode::InvalidArgument, "a section lies outside its shape");
  }
  pen.text({reinterpret_cast<const char*>(section.heading.data()), section.heading.size()});
  if (syntax == Syntax::Obj) return (section.ofVertices ? writeObjVertices : writeObjElements)(section, pen);
  if (syntax <= Syntax::AsciiStl) return writeStlFacets(section, syntax == Syntax::AsciiStl, pen);
  writePlyRecords(section, layout, syntax == Syntax::AsciiPly, pen);
}

}  // namespace

std::vector<Buffer> encode(Syntax syntax, const PlyLayout& layout, std::span<const Section> sections) {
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
  const size_t splatValues = layout.harmonics == 0 ? 0 : 3 * layout.harmonics + kStoredShapeSize;
  const size_t valueBytes = syntax == Syntax::AsciiPly ? Pen::kMaxNumberBytes + 1 : sizeof(double);
  const size_t recordBytes = kMaxRecordBytes + valueBytes * (splatValues + layout.fields.size());
  std::vector<Buffer> pieces(tasks.size());
  parallelFor(tasks.size(), [&](size_t index) {
    const Task& task = tasks[index];
    Buffer piece(checkedAdd(checkedMultiply(task.records, recordBytes), task.headingBytes));
    Pen pen(piece.data());
    for (const Section& section : sections.subspan(task.begin, task.end - task.begin))
      write(syntax, layout, section, pen);
    piece.shrink(static_cast<size_t>(pen.position() - piece.data()));
    pieces[index] = std::move(piece);
  });
  return pieces;
}

}  // namespace meshlode::formats
