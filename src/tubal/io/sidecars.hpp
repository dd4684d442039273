#pragma once

#include <filesystem>
#include <list>
#include <optional>
#include <string>
#include <vector>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/gdal_metadata.hpp"

namespace tubal {

/// A file beside an image that says more about it.
struct Sidecar {
  enum class Kind {
    world,     ///< six numbers that place it
    place,     ///< anything else about where it lies
    metadata,  ///< GDAL's XML
    mask,      ///< a TIFF that is zero at the gaps
    unread
  };
  Kind kind;
  std::filesystem::path path;
  /// What follows the image's stem; for metadata, its whole name.
  std::string ending;
  /// Of those that an output takes along.
  std::string bytes = {};
};

std::vector<Sidecar> find_sidecars(const std::filesystem::path& image);

/// Whether a file of this name belongs to an image, though it may be a TIFF itself.
bool is_named_as_sidecar(const std::filesystem::path& name);

/// From a world file, or from GDAL's XML.
std::optional<MapGrid> grid_in(const Sidecar& sidecar);

/// Those that are true of another image of the same place. Its numbers may be packed the same way.
std::vector<Sidecar> carried_sidecars(std::vector<Sidecar> sidecars, bool keeps_packing);

/// An output's sidecars, written aside.
class SidecarFiles {
 public:
  SidecarFiles(const std::filesystem::path& image, const std::vector<Sidecar>& sidecars);

  /// Also removes the mask, overviews, metadata and world file of an earlier image, which would be
  /// taken for this one's.
  void commit();

 private:
  std::vector<std::filesystem::path> stale_;
  std::list<AsideFile> files_;
};

}  // namespace tubal
