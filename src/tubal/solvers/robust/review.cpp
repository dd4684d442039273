#include "tubal/solvers/robust/review.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>

#include "tubal/solvers/robust/histograms.hpp"

namespace tubal {
namespace {

constexpr double rounding_steps = 1.5;
constexpr double off_grid = 0.02;  // in steps: above what single precision does to a decimal

// A variable is sparse if one value has this share of its entries, and if fewer than the second
// share of the others are predicted to within the third of their distance from it. Rain has about
// 0.1 there, and an object on a black ground 0.8.
constexpr double least_mode_share = 0.3;
constexpr double least_predicted_share = 0.25;
constexpr double good_prediction = 0.15;

// Values form clusters if a few gaps between them take up this share of their range.
constexpr Index most_cluster_gaps = 7;
constexpr double least_gap_share = 0.75;
// A cluster is a state if the detector accepts this share of it, or if it has the second share of
// the variable's entries.
constexpr double accepted_share = 0.3;
constexpr double common_share = 0.25;

// A series whose central range is under so many MADs has light tails; a Gaussian's is 6. Jump or no
// jump, a residual is then no part of them beyond so many median residuals, within these shares of
// that range.
constexpr double light_range = 8;
constexpr double most_median_residuals = 15;
constexpr Bounds range_shares{0.1, 0.6};

// A distance from the centre is weaker evidence than a residual, so it needs a longer jump.
constexpr double distance_sensitivity = 0.6;

/// What a sample shows of one variable's distribution.
struct Marginal {
  explicit Marginal(std::span<const double> sorted);

  /// The number of the value's cluster, if it lies in one.
  [[nodiscard]] std::optional<Index> cluster_of(double value) const;

  /// The commonest value, if it has least_mode_share.
  std::optional<double> mode;
  /// The step of the last digit; 0 unless the values repeat.
  double quantum = 0;
  std::vector<Bounds> clusters;
  /// From the 2nd to the 98th percentile, unless outliers stretch that far past the 5th and 95th.
  double central_range = 0;
  /// Whether it takes a run of whole numbers evenly, as an hour, a day or an index does.
  bool is_counter = false;
};

std::vector<Bounds> find_clusters(std::span<const double> sorted) {
  std::vector<double> gaps;
  for (std::size_t at = 1; at < sorted.size(); ++at) gaps.push_back(sorted[at] - sorted[at - 1]);
  std::ranges::sort(gaps, std::greater());
  double covered = 0;
  for (Index count = 0; count < std::min(most_cluster_gaps, std::ssize(gaps) / 4); ++count) {
    covered += gaps[count];
    if (covered <= least_gap_share * (sorted.back() - sorted.front())) continue;
    std::vector<Bounds> clusters{{sorted[0], sorted[0]}};
    for (const double value : sorted) {
      if (value - clusters.back().high >= gaps[count]) clusters.push_back({value, value});
      clusters.back().high = value;
    }
    if (std::ssize(clusters) > most_cluster_gaps + 1) break;  // as evenly spaced values make
    return clusters;
  }
  return {};
}

bool is_even_run(std::span<const double> sorted) {
  const auto decile = [&](std::size_t number) { return sorted[number * (sorted.size() - 1) / 10]; };
  const double step = (decile(9) - decile(1)) / 8;
  for (std::size_t number = 2; number < 9; ++number) {
    if (std::abs(decile(number) - decile(1) - step * static_cast<double>(number - 1)) >
        1 + step / 4)
      return false;
  }
  return step > 0 &&
         std::ranges::all_of(sorted, [](double value) { return value == std::round(value); });
}

Marginal::Marginal(std::span<const double> sorted) : clusters(find_clusters(sorted)) {
  if (sorted.empty()) return;
  is_counter = is_even_run(sorted);
  const auto trimmed_range = [&](Index parts) {
    return sorted.rbegin()[std::ssize(sorted) / parts] - sorted[sorted.size() / parts];
  };
  central_range = std::min(trimmed_range(50), 1.5 * trimmed_range(20));
  std::vector<std::pair<Index, double>> repeated;  // counts and values, the commonest first
  for (auto first = sorted.begin(); first != sorted.end();) {
    const auto end = std::upper_bound(first, sorted.end(), *first);
    if (end - first > 1) repeated.emplace_back(end - first, *first);
    first = end;
  }
  std::ranges::sort(repeated, std::greater());
  const auto share = [&](Index count) {
    return static_cast<double>(count) / static_cast<double>(sorted.size());
  };
  if (!repeated.empty() && share(repeated[0].first) >= least_mode_share) mode = repeated[0].second;

  // Only common values show the grid, since a fault may repeat too. Two may be a level and a fault.
  std::vector<double> common;
  Index covered = 0;
  for (const auto& [count, value] : repeated) {
    if (common.size() >= 3 && share(covered) >= 0.5) break;
    common.push_back(value);
    covered += count;
  }
  if (common.size() < 3 || share(covered) < 0.5) return;
  std::ranges::sort(common);
  std::adjacent_difference(common.begin(), common.end(), common.begin());
  quantum = *std::min_element(common.begin() + 1, common.end());
}

std::optional<Index> Marginal::cluster_of(double value) const {
  const auto found = std::ranges::find_if(
      clusters, [&](Bounds cluster) { return cluster.low <= value && value <= cluster.high; });
  return found == clusters.end() ? std::nullopt : std::optional(found - clusters.begin());
}

/// Sums over one variable's entries.
struct Counts {
  double known;
  double off_mode;
  double predicted;  // of those
  std::array<double, most_cluster_gaps + 1> in_cluster;
  std::array<double, most_cluster_gaps + 1> accepted;  // of those
};

class Reviewer {
 public:
  Reviewer(const Tensor& data, const Tensor& model, const Scaling& scaling,
           const ReviewRules& rules, Tensor& inliers)
      : data_(data),
        model_(model),
        scaling_(scaling),
        rules_(rules),
        inliers_(inliers),
        counts_(scaling.variables().count()) {
    for (Index variable = 0; variable < scaling.variables().count(); ++variable)
      marginals_.emplace_back(scaling.sample(variable));
    for_each_known([&](const Entry& entry) { count(entry); });
    static_assert(sizeof(Counts) % sizeof(double) == 0);
    data.grid().all().sum({&counts_[0].known, counts_.size() * sizeof(Counts) / sizeof(double)});
  }

  Review run() {
    Histograms sizes(2 * std::ssize(counts_));
    for_each_known([&](const Entry& entry) { sizes.add(tail_of(entry), size_of(entry)); });
    sizes.sum(data_.grid().all());
    std::vector<double> fences;
    for (Index tail = 0; tail < 2 * std::ssize(counts_); ++tail)
      fences.push_back(find_fence(sizes, tail));

    Review review;
    for_each_known([&](const Entry& entry) {
      if (!entry.is_flagged) return;
      const bool is_explained = is_rounding(entry) || is_in_state(entry);
      const bool is_in_tail = !is_explained && !(size_of(entry) > fences[tail_of(entry)]);
      ++review.flagged;
      if (!is_explained && !is_in_tail) return;
      inliers_.local()[entry.at] = entry.value;
      ++review.restored;
      if (is_in_tail && !is_sparse(entry.variable) && !is_counter(entry.variable))
        ++review.in_tails;
    });
    for (Index* count : {&review.flagged, &review.restored, &review.in_tails})
      *count = data_.grid().all().sum_count(*count);
    Index varied = 0;
    for (Index variable = 0; variable < std::ssize(counts_); ++variable) {
      if (is_sparse(variable)) review.sparse.push_back(variable);
      if (counts_[variable].off_mode > 0) ++varied;
    }
    review.is_all_sparse = varied > 0 && std::ssize(review.sparse) == varied;
    return review;
  }

 private:
  struct Entry {
    Index variable;
    Index at;
    double value;
    double residual;
    bool is_flagged;
  };

  template <class Visit>
  void for_each_known(Visit visit) const {
    scaling_.variables().for_each_entry(data_, [&](Index variable, Index at) {
      const double value = data_.local()[at];
      if (std::isnan(value)) return;
      visit(Entry{variable, at, value, std::abs(value - model_.local()[at]),
                  std::isnan(inliers_.local()[at])});
    });
  }

  void count(const Entry& entry) {
    const Marginal& marginal = marginals_[entry.variable];
    Counts& own = counts_[entry.variable];
    ++own.known;
    if (entry.value != marginal.mode) ++own.off_mode;
    if (marginal.mode && entry.residual < good_prediction * std::abs(entry.value - *marginal.mode))
      ++own.predicted;
    if (const std::optional<Index> cluster = marginal.cluster_of(entry.value)) {
      ++own.in_cluster[*cluster];
      if (!entry.is_flagged) ++own.accepted[*cluster];
    }
  }

  [[nodiscard]] bool is_sparse(Index variable) const {
    const Counts& own = counts_[variable];
    return marginals_[variable].mode && own.predicted < least_predicted_share * own.off_mode;
  }

  [[nodiscard]] bool is_counter(Index variable) const {
    return marginals_[variable].is_counter && counts_.size() > 1 &&
           rules_.structure != Structure::picture;
  }

  [[nodiscard]] bool is_rounding(const Entry& entry) const {
    const double quantum = marginals_[entry.variable].quantum;
    if (!(entry.residual <= rounding_steps * quantum)) return false;
    const double steps = (entry.value - scaling_.centre(entry.variable)) / quantum;
    return std::abs(steps - std::round(steps)) < off_grid;
  }

  [[nodiscard]] bool is_in_state(const Entry& entry) const {
    const Marginal& marginal = marginals_[entry.variable];
    const std::optional<Index> cluster = marginal.cluster_of(entry.value);
    // In a picture, a lone white pixel is a fault even if others are rightly white.
    if (!cluster || rules_.structure == Structure::picture) return false;
    const Counts& own = counts_[entry.variable];
    const double members = own.in_cluster[*cluster];
    return own.accepted[*cluster] >= accepted_share * members ||
           members >= common_share * own.known;
  }

  /// An event has no prediction worth the name, nor has a table's entry, nor a counter's return to
  /// its start.
  [[nodiscard]] std::optional<double> centre_of(Index variable) const {
    if (is_sparse(variable)) return marginals_[variable].mode;
    if (rules_.structure == Structure::table || is_counter(variable))
      return scaling_.centre(variable);
    return std::nullopt;
  }

  /// Each variable has two tails of distances from its centre, or else one of residuals.
  [[nodiscard]] Index tail_of(const Entry& entry) const {
    const std::optional<double> centre = centre_of(entry.variable);
    return 2 * entry.variable + (centre && entry.value < *centre ? 1 : 0);
  }

  [[nodiscard]] double in_mads(Index variable, double size) const {
    const double mad = scaling_.scale(variable);
    return size / (mad > 0 ? mad : size);
  }

  [[nodiscard]] double size_of(const Entry& entry) const {
    const std::optional<double> centre = centre_of(entry.variable);
    // Calm spells are predicted without error, and would make all else look far out.
    if (!centre && !entry.is_flagged && entry.value == marginals_[entry.variable].mode) return 0;
    return in_mads(entry.variable, centre ? std::abs(entry.value - *centre) : entry.residual);
  }

  /// The size up to which an entry in this tail is no outlier.
  [[nodiscard]] double find_fence(const Histograms& sizes, Index tail) const {
    const Index variable = tail / 2;
    if (!centre_of(variable) && rules_.structure != Structure::series) return 0;
    const Marginal& marginal = marginals_[variable];
    const double quantum = marginal.quantum > 0 ? in_mads(variable, marginal.quantum) : 0;
    // Events may have too few values to show a grid.
    const double resolution = std::max(quantum, is_sparse(variable) ? 1.0 : 0.0);
    const double fence =
        find_tail_jump(sizes, tail, resolution,
                       rules_.sensitivity * (centre_of(variable) ? distance_sensitivity : 1))
            .value_or(std::numeric_limits<double>::infinity());
    const double range = in_mads(variable, marginal.central_range);
    if (centre_of(variable) || !(range < light_range)) return fence;
    const double usual = most_median_residuals * sizes.size_at(tail, sizes.count(tail) / 2);
    const double limit = std::clamp(usual, range_shares.low * range, range_shares.high * range);
    return std::min(fence, (limit + 2 * resolution) / rules_.sensitivity);
  }

  const Tensor& data_;
  const Tensor& model_;
  const Scaling& scaling_;
  ReviewRules rules_;
  Tensor& inliers_;
  std::vector<Marginal> marginals_;
  std::vector<Counts> counts_;
};

}  // namespace

void Review::warn(std::vector<std::string>& warnings) const {
  if (!sparse.empty()) {
    std::vector<Index> numbers(sparse.begin(),
                               sparse.begin() + std::min(std::ssize(sparse), Index{10}));
    for (Index& number : numbers) ++number;
    warnings.push_back(fmt::format(
        "{} many entries of one value, and nothing predicts the others, so only gross outliers "
        "were taken from there",
        is_all_sparse
            ? "the data has"
            : fmt::format("{} {}{} (from 1) {}", sparse.size() == 1 ? "variable" : "variables",
                          fmt::join(numbers, ", "),
                          numbers.size() < sparse.size() ? " and more" : "",
                          sparse.size() == 1 ? "has" : "have")));
  }
  if (in_tails > 0) {
    warnings.push_back(
        fmt::format("{} {} out, but only as the end of a long tail, and so {}; a higher "
                    "`sensitivity` takes more",
                    in_tails, in_tails == 1 ? "entry stands" : "entries stand",
                    in_tails == 1 ? "was kept" : "were kept"));
  }
}

void Review::archive(Archive& to) {
  if (!to.has("review.sparse")) return;
  std::vector<double> variables(sparse.begin(), sparse.end());
  to.list("review.sparse", variables);
  sparse.assign(variables.begin(), variables.end());
  to.scalar("review.is_all_sparse", is_all_sparse);
  to.scalar("review.in_tails", in_tails);
}

Review review_outliers(const Tensor& data, const Tensor& model, const Scaling& scaling,
                       const ReviewRules& rules, Tensor& inliers) {
  return Reviewer(data, model, scaling, rules, inliers).run();
}

}  // namespace tubal
