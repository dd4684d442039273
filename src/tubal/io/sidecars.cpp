#include "tubal/io/sidecars.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <utility>

#include "tubal/io/base/files.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/io/format.hpp"

namespace tubal {
namespace {

/// .tfw for .tif or .tiff, .pgw for .png, and so on.
std::string world_ending(const std::filesystem::path& image) {
  const std::string extension = lower_case(image.extension().string());
  return extension.size() < 3 ? ".wld" : extension.substr(0, 2) + extension.back() + 'w';
}

std::filesystem::path with_ending(std::filesystem::path image, const std::string& ending) {
  return image.replace_extension() += ending;
}

bool is_file(const std::filesystem::path& path) {
  std::error_code absent;
  return std::filesystem::is_regular_file(path, absent);
}

/// As it is, and in capitals.
std::array<std::string, 2> spellings_of(std::string_view ending) {
  std::string capitals(ending);
  for (char& letter : capitals)
    letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  return {std::string(ending), capitals};
}

/// Whether another image of the same stem has this sidecar too.
bool is_shared(const std::filesystem::path& sidecar, const std::filesystem::path& image) {
  for (const char* format : {"TIFF", "PNG", "JPEG", "BMP"}) {
    for (const std::string_view extension : format_named(format).extensions) {
      for (const std::string& spelling : spellings_of(extension)) {
        const std::filesystem::path other = with_ending(image, spelling);
        std::error_code absent;
        if (is_file(other) && !std::filesystem::equivalent(other, image, absent) &&
            std::ranges::count(find_sidecars(other), sidecar, &Sidecar::path) > 0)
          return true;
      }
    }
  }
  return false;
}

}  // namespace

std::vector<Sidecar> find_sidecars(const std::filesystem::path& image) {
  using enum Sidecar::Kind;
  std::vector<Sidecar> found;
  const auto look = [&](Sidecar::Kind kind, const std::string& before, const std::string& ending) {
    for (const std::string& spelling : spellings_of(ending)) {
      const std::filesystem::path path = with_ending(image, before + spelling);
      if (path == image || !is_file(path)) continue;
      found.push_back(
          {kind, path, spelling, kind == mask || kind == unread ? "" : read_text(path)});
      return true;
    }
    return false;
  };
  const std::string extension = image.extension().string();
  if (!look(world, "", world_ending(image)) && !look(world, extension, "w"))
    look(world, "", ".wld");
  for (const char* ending : {".prj", ".tab", ".rpb", "_rpc.txt", ".imd"}) look(place, "", ending);
  look(metadata, extension, ".aux.xml");
  look(mask, extension, ".msk");
  for (const char* ending : {".ovr", ".aux", ".xml", ".vat.dbf"}) look(unread, extension, ending);
  for (const char* ending : {".aux", ".rrd"}) look(unread, "", ending);
  return found;
}

bool is_named_as_sidecar(const std::filesystem::path& name) {
  const std::string extension = lower_case(name.extension().string());
  return extension == ".msk" || extension == ".ovr";
}

std::optional<MapGrid> grid_in(const Sidecar& sidecar) {
  if (sidecar.kind == Sidecar::Kind::metadata) return grid_in_metadata(sidecar.bytes);
  if (sidecar.kind != Sidecar::Kind::world) return std::nullopt;
  const std::vector<double> terms = numbers_in_list(sidecar.bytes);
  if (terms.size() != 6 || terms[1] != 0 || terms[2] != 0) return std::nullopt;
  return MapGrid{terms[4], terms[0], terms[5], terms[3]};
}

std::vector<Sidecar> carried_sidecars(std::vector<Sidecar> sidecars, bool keeps_packing) {
  std::erase_if(sidecars, [](const Sidecar& sidecar) { return sidecar.bytes.empty(); });
  for (Sidecar& sidecar : sidecars) {
    if (sidecar.kind != Sidecar::Kind::metadata) continue;
    sidecar.bytes =
        without_statistics(keeps_packing ? sidecar.bytes : without_packing(sidecar.bytes));
  }
  return sidecars;
}

SidecarFiles::SidecarFiles(const std::filesystem::path& image,
                           const std::vector<Sidecar>& sidecars) {
  for (const char* ending : {".msk", ".ovr", ".aux.xml"}) {
    for (const std::string& spelling : spellings_of(ending))
      stale_.emplace_back(image.string() + spelling);
  }
  stale_.emplace_back(image.string() + ".msk.ovr");
  for (const Sidecar& earlier : find_sidecars(image)) {
    if (earlier.kind == Sidecar::Kind::world && is_file(image) && !is_shared(earlier.path, image))
      stale_.push_back(earlier.path);
  }
  for (const Sidecar& sidecar : sidecars) {
    // A shapefile of the same name has the better claim.
    if (lower_case(sidecar.ending) == ".prj" && is_file(with_ending(image, ".shp"))) continue;
    const std::filesystem::path path = with_ending(
        image, sidecar.kind == Sidecar::Kind::world      ? world_ending(image)
               : sidecar.kind == Sidecar::Kind::metadata ? image.extension().string() + ".aux.xml"
                                                         : sidecar.ending);
    naming(path.filename(), [&] {
      if (sidecar.kind == Sidecar::Kind::world && is_shared(path, image) &&
          read_text(path) != sidecar.bytes)
        throw InputError(
            "it belongs to another image of the same stem; give the output another name");
      files_.emplace_back(path, std::ssize(sidecar.bytes)).write(sidecar.bytes);
    });
  }
}

void SidecarFiles::commit() {
  for (const std::filesystem::path& stale : stale_) {
    std::error_code error;
    if (is_file(stale) && !std::filesystem::remove(stale, error))
      throw InputError("cannot remove the earlier " + stale.filename().string() + ": " +
                       error.message());
  }
  for (AsideFile& file : files_) file.commit();
}

}  // namespace tubal
