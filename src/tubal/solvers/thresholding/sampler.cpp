#include "tubal/solvers/thresholding/sampler.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tubal/core/error.hpp"
#include "tubal/core/ranges.hpp"

namespace tubal {
namespace {

// Following a draw to its term takes as long as asking so many terms whether they are drawn.
constexpr Index terms_a_draw = 16;

}  // namespace

Sampler::Sampler(Objective& objective, const SolverOptions& options)
    : all_(objective.grid().all()),
      terms_(objective.terms()),
      size_(options.batch_size.value_or(1)),
      seed_(options.seed),
      own_(objective.own_terms()) {
  if (options.sampling == Sampling::given) {
    const std::vector<double>& given = options.probabilities;
    const auto is_usable = [](double p) { return p > 0 && std::isfinite(p); };
    if (std::ssize(given) != terms_ || !std::ranges::all_of(given, is_usable)) {
      throw InputError(fmt::format(
          "`probabilities` must give a positive number for each of the {} measurements", terms_));
    }
    lay_out_chances(given);
  } else if (options.sampling == Sampling::norm_weighted) {
    lay_out_chances(objective.term_curvatures());
  }
}

void Sampler::lay_out_chances(std::span<const double> weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  is_uniform_ = std::ssize(weights) != terms_ || total == 0;
  if (is_uniform_) return;
  const auto on_line = [&](double sum) { return sum / total * static_cast<double>(size_); };
  double before = 0;
  for (Index j = 0; j < terms_; before += weights[j++]) {
    if (own_ && (chances_.size() == own_->size() || (*own_)[chances_.size()] != j)) continue;
    chances_.push_back({j, weights[j] / total, on_line(before), on_line(before + weights[j])});
  }
}

std::span<const Draw> Sampler::draw(Index round) {
  const Random random(seed_, Stream::batch, round);
  batch_.clear();
  is_uniform_ ? draw_uniform(random) : draw_weighted(random);
  return batch_;
}

void Sampler::draw_uniform(const Random& random) {
  const Permutation shuffled(terms_, random);
  const double weight = 1 / static_cast<double>(size_);
  if (!own_ || terms_a_draw * size_ < std::ssize(*own_)) {
    for (Index i = 0; i < size_; ++i) {
      const Index term = shuffled(i);
      if (!own_ || std::ranges::binary_search(*own_, term)) batch_.push_back({term, weight});
    }
    return;
  }
  const std::span<const Index> own = *own_;
  turns_.resize(own.size());
  parallel_ranges(std::ssize(own), [&](Range part) {
    shuffled.invert(own.subspan(part.begin, part.size()), std::span(turns_).subspan(part.begin));
  });
  for (std::size_t at = 0; at < own.size(); ++at) {
    if (turns_[at] < size_) batch_.push_back({own[at], weight});
  }
}

// Draw i is the term whose part of the line holds i + u, for a uniform u of its own.
void Sampler::draw_weighted(const Random& random) {
  std::optional<Index> known;
  double point = 0;
  for (const Chance& chance : chances_) {
    for (auto i = static_cast<Index>(chance.begin); static_cast<double>(i) < chance.end; ++i) {
      if (known != i) point = static_cast<double>(i) + random.uniform(i);
      known = i;
      if (point <= chance.begin || point > chance.end) continue;
      const double expected = static_cast<double>(size_) * chance.probability;
      batch_.push_back({chance.term, 1 / (expected * static_cast<double>(terms_))});
    }
  }
}

double Sampler::term_curvature(const std::vector<double>& curvatures) const {
  if (is_uniform_) return curvatures.empty() ? 0 : std::ranges::max(curvatures);
  double largest = 0;
  for (const Chance& chance : chances_) {
    const double bias = static_cast<double>(terms_) * chance.probability;
    if (bias > 0)
      largest = std::max(largest, curvatures[chance.term % std::ssize(curvatures)] / bias);
  }
  return all_.max(largest);
}

}  // namespace tubal
