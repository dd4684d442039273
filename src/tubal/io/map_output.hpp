#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tubal/io/image.hpp"

namespace tubal {

/// How an array goes back into the form of the GeoTIFF that it came from. It keeps the bands, and
/// the type unless that has no way to mark its gaps or the array is a difference.
class MapOutput {
 public:
  /// Collective. None unless the source is a map of the array's shape. Only the first process has
  /// a source, which must outlive the result.
  static std::optional<MapOutput> plan(const Array& array, Decoder* source);

  /// Rows x columns x channels x frames.
  [[nodiscard]] const Extents& stack() const { return stack_; }
  /// Collective.
  [[nodiscard]] std::string caveat(const Array& array) const;

  // These are for the first process.
  [[nodiscard]] Frame frame(Index index) const;
  /// `picture` is row-major. The mask is left empty if none is needed.
  void pack(Index index, std::span<const double> picture, Samples& samples, Samples& mask) const;

 private:
  MapOutput(Decoder* source, Extents stack, bool is_difference);
  void choose_type(const Array& array);

  Decoder* source_;
  Extents stack_;
  bool is_difference_;
  /// Whether each frame has a mask or an alpha channel for its wholly missing pixels.
  bool marks_pixels_ = false;
  /// If the source's type will not do.
  std::optional<Element> floats_;
};

}  // namespace tubal
