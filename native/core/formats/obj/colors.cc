#include "core/formats/obj/colors.h"

#include "core/formats/color.h"

namespace meshlode::formats {

void RareColors::add(const ObjChunk& chunk, size_t firstVertex) {
  chunk.polypaint.copyTo(polypaint_, polypaint_.claim(chunk.polypaint.size(), 0));
  if (chunk.alphas.empty()) return;
  alphas_.padTo(firstVertex, kNoColor);
  chunk.alphas.copyTo(alphas_, alphas_.claim(chunk.alphas.size(), 0));
}

void RareColors::paint(Soup& soup, Model& model) const {
  const size_t vertices = soup.positions.size() / 3;
  if (polypaint_.size() != vertices) {
    model.warn("WRONG_COUNT",
               describe("#MRGB gives ", polypaint_.size(), " colours for ", vertices, " vertices"));
  }
  // It joins colours from 0 to 1, unless those are bytes too.
  const auto isByte = [](float value) { return value >= 2; };
  const std::span<const float> own = soup.colors.span();
  const float fullPaint = std::any_of(own.begin(), own.end(), isByte) ? 1 : 255;
  soup.colors.padTo(3 * vertices, kNoColor);
  for (size_t vertex = 0; vertex < std::min(vertices, polypaint_.size()); ++vertex) {
    float* const color = &soup.colors[3 * vertex];
    // The numbers after a position come first.
    if (color[0] != kNoColor) continue;
    for (size_t channel = 0; channel < 3; ++channel)
      color[channel] = static_cast<float>(polypaint_[vertex] >> (16 - 8 * channel) & 255) / fullPaint;
  }
}

void RareColors::finish(Soup& soup, Model& model) const {
  if (!polypaint_.empty()) paint(soup, model);
  if (!alphas_.empty()) {
    List<float> rgba;
    for (size_t vertex = 0; vertex < soup.colors.size() / 3; ++vertex) {
      float* const to = std::copy_n(&soup.colors[3 * vertex], 3, rgba.extend(4));
      *to = vertex < alphas_.size() ? alphas_[vertex] : kNoColor;
    }
    soup.colors = std::move(rgba);
  }
  model.colorComponents = decodeColors(soup.colors, alphas_.empty() ? 3 : 4, {});
}

}  // namespace meshlode::formats
