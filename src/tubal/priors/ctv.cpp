// Correlated total variation (Wang, Peng, Qin, Wang and Meng, TPAMI 2023): shrinks the singular
// values of X's differences along each smooth axis, by over-relaxed ADMM.
//
// It works on the DCT of X along every axis. There a difference is a product with a frequency, up
// to orthogonal factors that leave singular values alone, so no difference is ever formed, and the
// linear solve is a division.
#include <algorithm>
#include <numbers>

#include "tubal/core/vectorised.hpp"
#include "tubal/priors/shrinkage.hpp"

namespace tubal {
namespace {

constexpr float relaxation = 1.8F;
constexpr float ctv_tube_weight = 0.5F;
constexpr double first_threshold = 0.8;  // a lower one freezes early
constexpr float ctv_rate = 0.88F;        // a slower one gains a tenth of a decibel
constexpr int data_fits = 2;             // cheap beside the shrinkage, and they allow that rate
// Through outliers: a lower limit on influence blurs, and a higher one, or more steps, lets them
// in.
constexpr double robust_influence = 4;
constexpr float robust_rate = 0.85F;
constexpr double last_robust_level = 0.13;

struct Term {
  Block frequency;
  Block dual;
};

/// One for rows, one for columns, and one that the smooth tube axes share.
std::vector<Term> make_terms(const Traits& traits, const Extents& extents) {
  std::vector<Term> terms;
  for (int direction = 0; direction < 3; ++direction) {
    Block squares(extents);
    for (int axis = 0; axis < squares.axes(); ++axis) {
      const bool has_channels = axis >= 2 && extents[axis] <= most_channels;
      if (std::min(axis, 2) != direction || !(traits.is_smooth(axis) || has_channels)) continue;
      const auto [inner, length, outer] = squares.lines(axis);
      for (Index t = 0; t < length; ++t) {
        const auto square =
            static_cast<float>(2 - 2 * std::cos(std::numbers::pi * static_cast<double>(t) /
                                                static_cast<double>(length)));
        for (Index layer = 0; layer < outer; ++layer) {
          for (Index a = 0; a < inner; ++a) squares[a + inner * (t + length * layer)] += square;
        }
      }
    }
    if (squares.values.back() == 0) continue;
    for (float& value : squares.values)
      value = (direction == 2 ? ctv_tube_weight : 1) * std::sqrt(value);
    terms.push_back({std::move(squares), Block(extents)});
  }
  return terms;
}

template <class Work>
TUBAL_VECTORISED void for_each_entry(const Block& x, Work work) {
  const Index count = x.size();
#pragma omp simd
  for (Index at = 0; at < count; ++at) work(at);
}

/// The iteration on one tile. It refers to y and x.
class CtvIteration {
 public:
  CtvIteration(const Block& y, const Traits& traits, std::vector<Term> terms, Block& x)
      : y_(y),
        x_(x),
        terms_(std::move(terms)),
        shrinkage_(traits, x.extents),
        transform_(x.extents, 0),
        cosines_(x),
        work_(x.extents),
        data_dual_(x.extents),
        divisor_(x.extents, 1) {
    transform_.forward(cosines_);
    for (const Term& term : terms_)
      for_each_entry(x, [&](Index at) { divisor_[at] += term.frequency[at] * term.frequency[at]; });
  }

  /// The root mean square of the first guess's differences.
  double roughness() {
    for_each_entry(x_, [&](Index at) { work_[at] = (divisor_[at] - 1) * cosines_[at]; });
    return std::sqrt(std::max(0.0, dot(work_.values, cosines_.values) /
                                       static_cast<double>(std::ssize(terms_) * x_.size())));
  }

  /// Residuals are clipped at `largest_residual`. The next step's threshold is `rate` times this.
  // G = shrink(D X - U);  U += relaxation G + (1 - relaxation) D X;  X from the data;  U -= D X.
  void step(float threshold, float largest_residual, float rate) {
    for (Term& term : terms_) {
      for_each_entry(
          x_, [&](Index at) { work_[at] = term.frequency[at] * cosines_[at] - term.dual[at]; });
      shrinkage_.apply_to_cosines(work_, threshold);
      for_each_entry(x_, [&](Index at) {
        term.dual[at] +=
            relaxation * work_[at] + (1 - relaxation) * term.frequency[at] * cosines_[at];
      });
    }
    for (int fit = 0; fit < data_fits; ++fit) fit_data(largest_residual);
    // The duals are scaled by the threshold, and fall with it.
    for (Term& term : terms_)
      for_each_entry(x_, [&](Index at) {
        term.dual[at] = rate * (term.dual[at] - term.frequency[at] * cosines_[at]);
      });
    for_each_entry(x_, [&](Index at) { data_dual_[at] *= rate; });
  }

 private:
  /// X = (1 + sum D^T D)^-1 (the data's dual + sum D^T dual).
  void fit_data(float largest_residual) {
    for_each_entry(x_, [&](Index at) {
      const float wanted = std::min(std::max(y_[at] - x_[at], -data_dual_[at] - largest_residual),
                                    largest_residual - data_dual_[at]);
      cosines_[at] = data_dual_[at] += x_[at] + (is_known(y_[at]) ? relaxation * wanted : 0);
    });
    transform_.forward(cosines_);
    for (const Term& term : terms_)
      for_each_entry(x_, [&](Index at) { cosines_[at] += term.frequency[at] * term.dual[at]; });
    for_each_entry(x_, [&](Index at) { x_[at] = cosines_[at] /= divisor_[at]; });
    transform_.inverse(x_);
    combine(-1, x_.values, 1, data_dual_.values);
  }

  const Block& y_;
  Block& x_;
  std::vector<Term> terms_;
  SliceShrinkage shrinkage_;
  CosineTransform transform_;
  Block cosines_;
  Block work_;
  Block data_dual_;
  Block divisor_;
};

/// The largest singular value of noise of deviation 1.
double unit_noise_edge(const Block& x) { return std::sqrt(x.extents[0]) + std::sqrt(x.extents[1]); }

void fill_ctv(const TileJob& job, Block& x) {
  std::vector<Term> terms = make_terms(job.traits, x.extents);
  if (terms.empty()) return;
  CtvIteration iteration(job.y, job.traits, std::move(terms), x);
  auto threshold = static_cast<float>(first_threshold / job.traits.known_share *
                                      (iteration.roughness() * unit_noise_edge(x)));
  for (Index step = 0; step < job.steps; ++step, threshold *= ctv_rate) {
    iteration.step(threshold, idle_gap, ctv_rate);
    if (!job.go_on(x)) return;
  }
}

/// Repeating structure shows only in a larger tile.
TileRule ctv_tiles(const Extents& extents, const Traits& traits, Variant /*axis*/) {
  TileRule rule = local_tiles(extents, traits);
  rule.longest[0] = rule.longest[1] = 2 * local_side;
  return rule;
}

}  // namespace

void fit_ctv_through_outliers(const Block& y, const Traits& traits, Block& x) {
  std::vector<Term> terms = make_terms(traits, x.extents);
  if (terms.empty()) terms.push_back({Block(x.extents, 1), Block(x.extents)});  // plain low rank
  overlay(x, y);
  CtvIteration iteration(y, traits, std::move(terms), x);
  const auto size = [&] {
    return std::max(1.0, std::sqrt(dot(x.values, x.values) / static_cast<double>(x.size())));
  };
  for (double level = first_threshold * size(); level > last_robust_level * size();
       level *= robust_rate) {
    iteration.step(static_cast<float>(level * unit_noise_edge(x)),
                   static_cast<float>(robust_influence * level / std::sqrt(traits.known_share)),
                   robust_rate);
  }
}

extern const Filler ctv_filler{
    .method = Method::ctv,
    .name = "ctv",
    .summary = "correlated total variation: low rank of the differences",
    .start = Filler::Start::warm,
    .anchor = Filler::Anchor::rim,
    .steps = 40,
    .patience = 5,
    .cost_penalty = 0.015,
    .needs_smooth_axis = true,
    .variants =
        [](const Extents& n, const Traits& traits) {
          return once_if(std::ranges::max(traits.smoothness) > 0 && std::min(n[0], n[1]) > 1);
        },
    .work = [](const Extents& n, const Traits&, Variant) { return 7 * gram_work(n); },
    .tiles = ctv_tiles,
    .fill = fill_ctv};

}  // namespace tubal
