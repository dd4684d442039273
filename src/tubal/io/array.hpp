#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// An array from a file. Values keep their units, and entry (i, j, k) is NumPy's and MATLAB's.
struct Array {
  /// As stored, with any number of axes; `values` has the shape fold(extents), and is complex if
  /// the file's type is.
  Extents extents;
  Tensor values;
  /// NumPy's name for the stored type: "uint8", "float64", "bool", "complex64", ...
  std::string type = "float64";
  /// "NPY", "PNG", ...; empty for an array that came from no file.
  std::string format = {};
  /// FILE or FILE:name, in full. An output of the same format and extents takes all but the values
  /// from there: coordinates, attributes, geometry, or a table's other cells.
  std::string source = {};
  /// Guesses that reading had to make, each a line for the user.
  std::vector<std::string> warnings = {};
  /// Rows x columns x frames, for an image to have as its alpha channel.
  std::optional<Tensor> opacity = {};
  /// Whether the values are differences from the source's, as outliers are. They then take none of
  /// its type, packing, markers or valid range, which would not hold them.
  bool is_difference = false;
  /// Of a scaled GeoTIFF, for each slice: value = scale x stored number + offset. Else empty.
  std::vector<double> scales = {};
  std::vector<double> offsets = {};
};

/// What becomes of an image's alpha channel or transparent colour.
enum class Transparency {
  gap,     ///< alpha is dropped, and every channel of a fully transparent pixel is NaN
  channel  ///< alpha is the last channel
};

/// Collective. `source` is FILE, FILE:name or a folder of frames; the format is told by content.
Array read_array(const Grid& grid, const std::string& source,
                 Transparency transparency = Transparency::gap);

/// Collective. The extents that read_array would give, from the header where the format allows.
Extents read_extents(const Communicator& communicator, const std::string& source);

/// One process's rows of a matrix, as `split` deals them out, row-major.
struct MatrixRows {
  Index height = 0;
  Index width = 0;
  Range rows;
  /// Those of a complex matrix are all the real parts, and then all the imaginary ones.
  Buffer values;
  Field field = Field::real;
};

/// Collective.
MatrixRows read_matrix_rows(const Communicator& communicator, const std::string& source);

/// The file or folder that FILE or FILE:name refers to.
std::filesystem::path file_of(const std::string& source);

/// Collective. Throws unless write_array could store such an array there; changes no file.
void check_writable(const Communicator& communicator, const std::string& target,
                    const Extents& extents);
/// The same for an array of this field, and with this source, on which the format of a folder's
/// frames depends.
void check_writable(const Communicator& communicator, const std::string& target,
                    const Extents& extents, const std::string& source, Field field = Field::real);

/// Collective. The extension chooses the format. The file is written aside and then renamed, so a
/// failure leaves an earlier one whole. Only images, and files that keep their source's packing,
/// are rounded and clamped: images to 16 bits if `array.type` is "uint16", else to 8.
/// An image gets the magnitudes of a complex array.
void write_array(const std::string& target, const Array& array);

/// Collective. What a user should know about writing this array there, such as values that an image
/// will clamp; empty if nothing.
std::string write_caveat(const std::string& target, const Array& array);

/// The formats in this build, each with its library and version.
std::vector<std::string> supported_formats();

}  // namespace tubal
