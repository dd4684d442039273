// The still background of a video: along each line, the mean of the entries that lie near its
// median. That resists what passes as the median does, with less of the noise.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/problems/completion.hpp"
#include "tubal/solvers/ensemble/blend_methods.hpp"
#include "tubal/solvers/method/separation.hpp"
#include "tubal/solvers/variables/variables.hpp"

namespace tubal {
namespace {

constexpr double still_mads = 4;  // 2.7 deviations of Gaussian noise
constexpr int recentrings = 2;
constexpr Index least_frames = 3;

struct Level {
  double value = std::nan("");
  Index moving = 0;  ///< the entries that do not lie near it
};

Level level_of(std::vector<double> line, double sensitivity) {
  std::erase_if(line, [](double value) { return std::isnan(value); });
  if (line.empty()) return {};
  Level level{RobustMoments(line).median};
  std::vector<double> distances(line.size());
  for (int round = 0; round < recentrings; ++round) {
    std::ranges::transform(line, distances.begin(),
                           [&](double value) { return std::abs(value - level.value); });
    std::ranges::nth_element(distances, distances.begin() + std::ssize(line) / 2);
    const double reach = std::max(1.0, still_mads / sensitivity) * distances[line.size() / 2];
    double shift = 0;
    level.moving = 0;
    for (const double value : line) {
      const bool is_near = std::abs(value - level.value) <= reach;
      shift += is_near ? value - level.value : 0;
      level.moving += is_near ? 0 : 1;
    }
    level.value += shift / static_cast<double>(std::ssize(line) - level.moving);
  }
  return level;
}

class Background final : public Solver {
 public:
  Background(const Objective& completion, const SolverOptions& options)
      : completion_(completion), options_(options), still_(completion.grid(), {}) {
    // With the frames last, every process holds whole lines.
    const Extents given = extents_of(completion.shape(), options);
    for (int axis = 0; axis < std::ssize(given); ++axis) {
      if (axis != options.background_axis) order_.push_back(axis);
    }
    order_.push_back(options.background_axis.value());
    for (const int axis : order_) extents_.push_back(given[axis]);
    find_levels(permute_axes(completion.observed_entries()->data(), given, order_));
    fill_unseen();
  }

  Advance advance() override { return {0, 0, 1, 1, Advance::Outlook::complete, 1}; }

  void estimate(Tensor& x) override {
    x = Tensor(still_.grid(), fold(extents_));
    for (Index frame = 0; frame < extents_.back(); ++frame)
      std::ranges::copy(still_.local(), x.local().begin() + frame * std::ssize(still_.local()));
    std::vector<int> inverse(order_.size());
    for (int axis = 0; axis < std::ssize(order_); ++axis) inverse[order_[axis]] = axis;
    x = permute_axes(x, extents_, inverse);
  }

  void archive(Archive& /*to*/) override {}

  void report(Result& result) override {
    result.findings.outlier_share = moving_ / static_cast<double>(completion_.terms());
    result.residual.reset();
  }

 private:
  void find_levels(const Tensor& frames) {
    still_ = Tensor(frames.grid(), fold({extents_.begin(), extents_.end() - 1}));
    const Index pixels = std::ssize(still_.local());
    moving_ = frames.grid().all().sum(sum_over_ranges(pixels, [&](Range part) {
      std::vector<double> line(extents_.back());
      Index moving = 0;
      for (Index pixel = part.begin; pixel < part.end; ++pixel) {
        for (Index frame = 0; frame < std::ssize(line); ++frame)
          line[frame] = frames.local()[pixel + frame * pixels];
        const Level level = level_of(line, options_.sensitivity);
        still_.local()[pixel] = level.value;
        moving += level.moving;
      }
      return static_cast<double>(moving);
    }));
  }

  /// What no frame shows comes from the rest of the picture.
  void fill_unseen() {
    Completion picture(still_);
    if (picture.terms() == still_.shape().size()) return;
    still_ = fill_quickly(picture, {.tube_axes = {extents_.begin() + 2, extents_.end() - 1},
                                    .seed = options_.seed,

                                    .bounds = options_.bounds})
                 .x;
  }

  const Objective& completion_;
  SolverOptions options_;
  std::vector<int> order_;
  Extents extents_;  // in that order
  Tensor still_;
  double moving_ = 0;
};

void resolve_background(const ProblemOutline& problem, SolverOptions& options) {
  options.separates = true;
  if (options.method != Method::automatic || options.rank || !options.recipe.empty())
    throw InputError(
        "`background_axis` is a method of its own; leave out `method`, `rank` and `recipe`");
  const Index frames = extents_of(problem.shape, options)[options.background_axis.value()];
  if (frames < least_frames) {
    throw InputError(fmt::format(
        "`background_axis` names an axis of length {}, but a background needs at least {} frames",
        frames, least_frames));
  }
}

}  // namespace

extern const MethodDescriptor background_method{
    .name = "auto",
    .summary = "",
    .needs = ProblemForm::entries,
    .resolve = resolve_background,
    .memory =
        [](const ProblemOutline& problem, const SolverOptions& options) {
          return MemoryNeed(4 * sizes_of(problem, options).tensor_bytes());
        },
    .make = make_solver<Background>,
    .finish = record_outliers};

}  // namespace tubal
