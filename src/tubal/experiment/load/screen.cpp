#include "tubal/experiment/load/screen.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "tubal/solvers/method/descriptor.hpp"
#include "tubal/solvers/robust/far_entries.hpp"
#include "tubal/solvers/robust/markers.hpp"

namespace tubal {
namespace {

/// As short as data.missing will match it.
std::string marker_text(double value, const std::string& type) {
  return type == "float32" ? fmt::format("{}", static_cast<float>(value))
                           : fmt::format("{}", value);
}

void warn_of_markers(const std::vector<Marker>& markers, Problem& problem) {
  if (markers.empty()) return;
  std::vector<std::string> values;
  Index count = 0;
  bool is_data_too = false;
  for (const Marker& marker : markers) {
    const std::string text = marker_text(marker.value, problem.origin.type);
    if (std::ranges::count(values, text) == 0) values.push_back(text);
    count += marker.count;
    is_data_too = is_data_too || marker.count_elsewhere > 0;
  }
  // data.missing would take the value from every variable.
  const std::string key =
      is_data_too ? "a mask" : fmt::format("data.missing={}", fmt::join(values, ","));
  problem.warnings.push_back(
      fmt::format("{} {} {}, far outside the range of the rest{}", count,
                  count == 1 ? "entry is" : "entries are", fmt::join(values, " or "),
                  is_data_too ? " of the same variable" : "") +
      (markers[0].is_certain
           ? fmt::format(", and taken as missing; say so with {}, or keep every value with "
                         "data.outliers=none",
                         key)
           : fmt::format(", but kept as data; if that marks a gap, say so with {}", key)));
}

std::optional<double> saturation_of(const std::string& type) {
  if (type == "uint8") return 255;
  return type == "uint16" ? std::optional(65535.0) : std::nullopt;
}

}  // namespace

void screen(Tensor& data, const Config& config, Problem& problem) {
  // Who has named markers has chosen to keep any other that might be data.
  const MarkerRules rules{!config.has("data.missing"), saturation_of(problem.origin.type)};
  check_options({data.grid(), data.shape(), ProblemForm::entries, 0}, problem.options);
  Scaling scaling(data, problem.options, Estimator::median);
  std::vector<Marker> taken;
  std::vector<Marker> odd;
  // Many markers can pass for a change of units, and so hide others.
  for (int look = 0; look < 3; ++look) {
    const std::size_t before = taken.size();
    odd.clear();
    for (const Marker& marker : find_markers(data, scaling, rules)) {
      if (marker.is_certain) remove_marker(marker, scaling, data, problem.markers);
      (marker.is_certain ? taken : odd).push_back(marker);
    }
    if (taken.size() == before) break;
    scaling = Scaling(data, problem.options, Estimator::median);
  }
  warn_of_markers(taken, problem);
  if (problem.options.separates) return;
  problem.markers = {};
  if (!odd.empty()) return warn_of_markers(odd, problem);
  if (const std::optional<FarEntries> far = find_far_entries(data, scaling)) {
    problem.warnings.push_back(fmt::format(
        "{} {} far outside the rest, out to {:.6g}, and will spoil the fill if {} wrong; 'tubal "
        "separate' fills through outliers",
        far->count, far->count == 1 ? "entry lies" : "entries lie", far->farthest,
        far->count == 1 ? "it is" : "they are"));
  }
}

}  // namespace tubal
