// Points of a polygon's plane.
#pragma once

namespace meshlode::formats {

struct Point {
  double x;
  double y;
  bool operator==(const Point&) const = default;
};

// Twice the area of the triangle: positive if it runs anticlockwise.
inline double turn(Point a, Point b, Point c) {
  return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

}  // namespace meshlode::formats
