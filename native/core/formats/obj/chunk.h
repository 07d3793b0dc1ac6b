// One chunk of an OBJ file, parsed without knowing what came before it. Lines count from the chunk's start.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/formats/soup.h"
#include "core/text/text_file.h"

namespace meshlode::formats {

struct ObjStatement {
  enum class Type : uint8_t { Object, Group, Material, Library, Smoothing };

  Type type;
  // The first run of elements that comes after it.
  size_t run;
  std::string text;
};

// A number that may prove wrong once more of the file is known.
struct Sighting {
  uint64_t value = 0;
  uint64_t line = 0;
};

struct ObjChunk {
  List<float> positions;
  List<float> uvs;
  List<float> normals;
  // As written, up to the last vertex that has one.
  List<float> colors;
  List<float> alphas;
  // Of "#MRGB" comments: a mask, red, green and blue for one vertex after another.
  List<uint32_t> polypaint;
  ElementPart elements;
  std::vector<ObjStatement> statements;
  std::vector<Warning> warnings;
  // Vertices with a coordinate that only starts like a number, such as 3.1+e2. They do no harm unless used.
  std::vector<Sighting> garbledVertices;
  // The highest position index, from 1, and how far a negative one reaches back before the chunk.
  Sighting highestIndex;
  Sighting deepestIndex;

  // Returns the number of lines.
  uint64_t parse(const TextChunk& text, const Limits& limits, const Coordinates& origin);
};

}  // namespace meshlode::formats
