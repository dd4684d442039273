#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "cli/command.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/experiment/load/gaps.hpp"
#include "tubal/experiment/record/console.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal::cli {
namespace {

constexpr Index tubes_shown = 10;

Exit describe_array(const Call& call) {
  const Config config = call.config();
  Array array = read_array(call.grid, call.operands[0]);
  Warnings warnings;
  Inputs inputs(call.grid, config);
  mark_gaps(array, inputs, warnings);
  const Axes axes(array.extents, config.integer("solver.tube_axis").value_or(3));
  const Transform transform = inputs.read_transform(axes);
  Tensor x = axes.to_working(std::move(array.values));
  const bool is_complex = x.field() == Field::complex;
  const Census census = take_census(x);
  const Index size = x.shape().size();
  const auto percent = [&](Index count) {
    return 100 * static_cast<double>(count) / static_cast<double>(size);
  };

  Console console(call.grid.all(), "none");
  console.say(fmt::format("format:  {}\nshape:   {}\ntype:    {}", array.format,
                          array.extents.empty() ? "a single number" : to_string(array.extents),
                          array.type));
  if (census.observed > 0)
    console.say(fmt::format("range:   {} to {}{}", census.least, census.greatest,
                            is_complex ? " in magnitude" : ""));
  console.say(fmt::format("gaps:    {} of {} entries missing; {:.1f}% observed",
                          size - census.observed, size, percent(census.observed)));
  const auto count_zeros = [](const Tensor& of) { return std::ranges::count(of.local(), 0.0); };
  const Index zeros =
      call.grid.all().sum_count(is_complex ? count_zeros(magnitude(x)) : count_zeros(x));
  if (zeros > 0)
    console.say(fmt::format("zeros:   {} ({:.1f}%), which count as data", zeros, percent(zeros)));
  if (census.observed > 0) warn_of_blind_spots(x, axes, warnings);

  const double unit = std::max(-census.least, census.greatest);  // keeps squares in range
  if (unit > 0) {
    for (double& value : x.local()) value = std::isnan(value) ? 0 : value / unit;
    const Index count = std::min({tubes_shown, x.shape().n1, x.shape().n2});
    std::vector<double> norms = singular_tube_norms(x, count, transform);
    for (double& value : norms) value *= unit;
    console.say(fmt::format("norms of the leading singular tubes{}:\n  {:.4g}",
                            census.observed < size ? ", with gaps as zeros" : "",
                            fmt::join(norms, "  ")));
  }
  for (const std::string& warning : warnings) console.warn(warning);
  return Exit::finished;
}

}  // namespace

Command info_command() {
  return {"info",
          "Show an array's shape, type, range, gaps and leading singular tubes.",
          {"INPUT"},
          {{"mask", "FILE", "data.mask", "nonzero where observed, unless data.mask_marks=missing"}},
          {"data.mask", "data.missing", "solver.transform", "solver.tube_axis"},
          describe_array};
}

}  // namespace tubal::cli
