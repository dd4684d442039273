#pragma once

#include <span>

#include "tubal/priors/filler.hpp"
#include "tubal/solvers/options.hpp"
#include "tubal/tiles/tiling.hpp"

namespace tubal {

/// One way in which a filler can be run: along an axis, or with none.
using Variant = std::optional<int>;

/// All that trials and recipes know of a filler.
struct Filler {
  /// Its first guess: the membrane, the result of `smooth` if that was run, or the mix of all the
  /// fillers that start from those.
  enum class Start { membrane, smoothed, mix };
  /// The gaps of a tile that keep their guess, as if it were data.
  enum class Anchor {
    none,
    rim,          ///< so that a wide gap meets that of the next tile
    empty_lines,  ///< of which low rank says nothing
  };

  Method method;
  Start start = Start::membrane;
  Anchor anchor = Anchor::none;
  Index steps = 1;  ///< at most, if it has patience
  /// In a trial, the steps for which its error may fail to fall; 0 takes all the steps.
  Index patience = 0;
  /// The share of the squared error that it must save to earn its time.
  double cost_penalty = 0.002;
  bool is_costly = false;  ///< too much so for Effort::quick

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

}  // namespace tubal
