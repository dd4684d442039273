#pragma once

#include <string_view>

#include "tubal/core/function_ref.hpp"
#include "tubal/core/method.hpp"
#include "tubal/priors/tile_rule.hpp"

namespace tubal {

/// One way in which a filler can be run: along an axis, or with none.
using Variant = std::optional<int>;

inline std::vector<Variant> once_if(bool suits) { return std::vector<Variant>(suits ? 1 : 0); }

struct TileJob {
  const Block& y;  ///< of order 1, and not finite in the gaps
  const Traits& traits;
  Variant axis;
  Index steps;
  /// Sees the estimate once after each of those, and returns false to stop.
  FunctionRef<bool(const Block&)> go_on;
};

/// A filler turns a first guess at one tile into a better one. It runs on one thread and knows
/// nothing of processes, so its result depends on the tile alone. This is all that others know of
/// it.
struct Filler {
  enum class Axis { none, optional, required };
  /// Its first guess: the membrane; the warm start, if that was made; or the mix of all the
  /// fillers that start from those.
  enum class Start { membrane, warm, mix };
  /// The gaps of a tile that keep their guess, as if it were data.
  enum class Anchor {
    none,
    rim,          ///< so that a wide gap meets that of the next tile
    empty_lines,  ///< of which low rank says nothing
  };

  [[nodiscard]] bool is_low_rank() const { return anchor == Anchor::empty_lines; }

  Method method;
  std::string_view name;
  std::string_view summary;  ///< for --help
  Axis axis = Axis::none;
  Start start = Start::membrane;
  /// Of one filler only. It refines the splines, so as a method by itself it is mixed with them.
  bool makes_warm_start = false;
  Anchor anchor = Anchor::none;
  Index steps = 1;  ///< at most, if it has patience
  /// The steps for which its validation loss may fail to fall; 0 takes all the steps.
  Index patience = 0;
  /// The share of the squared error that it must save to earn its time.
  double cost_penalty = 0.002;
  /// A quick blend leaves it out if it is costly, or where its stand-in suits the array.
  bool is_costly = false;
  std::optional<Method> stand_in = {};
  /// As a method by itself: whether it needs a smooth axis, and whether it takes the slices as
  /// given.
  bool needs_smooth_axis = false;
  bool wants_whole_slices = false;

  /// Those that suit an array; perhaps none.
  std::vector<Variant> (*variants)(const Extents&, const Traits&);
  /// Multiply-adds an entry and step, roughly.
  double (*work)(const Extents&, const Traits&, Variant);
  /// A spline has a tension, and is solved by wide_spline. The rest have a rule and a function.
  std::optional<double> tension = {};
  TileRule (*tiles)(const Extents&, const Traits&, Variant) = nullptr;
  void (*fill)(const TileJob&, Block&) = nullptr;
};

/// In the order of running. The first is the membrane.
std::span<const Filler> all_fillers();

/// Null if the method is no filler.
const Filler* filler_of(Method method);

inline bool wants_whole_slices(Method method) {
  return filler_of(method) != nullptr && filler_of(method)->wants_whole_slices;
}

/// A sum of one effect for each index of each axis. It needs no guess.
Block additive_means(const Block& y);

/// Least |second differences|^2 + tension |first differences|^2 along the smooth axes, solved to
/// the end at any width of gap. High tension gives a membrane, and low a thin plate.
void fill_spline(const Block& y, const std::vector<double>& smoothness, double tension, Block& x);

/// ctv with an absolute misfit, which outliers sway little. It changes the known entries too.
void fit_ctv_through_outliers(const Block& y, const Traits& traits, Block& x);

}  // namespace tubal
