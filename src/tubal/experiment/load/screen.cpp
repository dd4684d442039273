#include "tubal/experiment/load/screen.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "tubal/solvers/fill/fill_methods.hpp"
#include "tubal/solvers/robust/markers.hpp"

namespace tubal {
namespace {

/// As short as data.missing will match it.
std::string marker_text(double value, const std::string& type) {
  return type == "float32" ? fmt::format("{}", static_cast<float>(value))
                           : fmt::format("{}", value);
}

std::string marker_warning(const std::vector<Marker>& markers, const std::string& type) {
  std::vector<std::string> values;
  Index count = 0;
  for (const Marker& marker : markers) {
    values.push_back(marker_text(marker.value, type));
    count += marker.count;
  }
  return fmt::format(
      "{} {} {}, far outside the range of the rest, and {} as missing; say so with "
      "data.missing={}, or keep every value with data.outliers=none",
      count, count == 1 ? "entry is" : "entries are", fmt::join(values, " or "),
      count == 1 ? "is taken" : "are taken", fmt::join(values, ","));
}

}  // namespace

void screen(Tensor& data, const Config& config, Problem& problem) {
  // Who has named markers has chosen to keep any other that might be data.
  const Suspicion suspicion = config.has("data.missing") ? Suspicion::narrow : Suspicion::wide;
  check_fill_options(data.shape(), problem.options);
  Bulk bulk(data, problem.options);
  // Many markers can pass for a change of units, and so hide others.
  std::vector<Marker> markers;
  for (int look = 0; look < 2; ++look) {
    const std::vector<Marker> found = remove_markers(data, bulk, suspicion, problem.markers);
    if (found.empty()) break;
    for (const Marker& marker : found) {
      const auto known = std::ranges::find(markers, marker.value, &Marker::value);
      known == markers.end() ? markers.push_back(marker) : void(known->count += marker.count);
    }
    bulk = Bulk(data, problem.options);
  }
  if (!markers.empty()) problem.warnings.push_back(marker_warning(markers, problem.origin.type));
  if (problem.options.separates) return;
  problem.markers = {};
  if (const std::optional<FarEntries> far = find_far_entries(data, bulk)) {
    problem.warnings.push_back(fmt::format(
        "{} {} far outside the rest, out to {:.6g}, and will spoil the fill if {} wrong; 'tubal "
        "separate' fills through outliers",
        far->count, far->count == 1 ? "entry lies" : "entries lie", far->farthest,
        far->count == 1 ? "it is" : "they are"));
  }
}

}  // namespace tubal
