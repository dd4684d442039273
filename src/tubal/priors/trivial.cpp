// The fills that anyone would try first. They cost next to nothing, and a blend that holds them
// cannot lose to them by more than the held-out entries' noise.
#include <algorithm>

#include "tubal/priors/filler.hpp"

namespace tubal {
namespace {

// An effect counts as if it had so many further entries at 0, which steadies those that have few.
constexpr double prior_entries = 2;
constexpr int additive_passes = 4;

/// Calls visit(index along the axis, position) for every entry.
template <class Visit>
void for_each_along(Lines lines, Visit visit) {
  Index at = 0;
  for (Index layer = 0; layer < lines.outer; ++layer) {
    for (Index t = 0; t < lines.length; ++t) {
      for (Index a = 0; a < lines.inner; ++a) visit(t, at++);
    }
  }
}

}  // namespace

void fill_lines(const TileJob& job, Block& x) {
  const Lines lines = x.lines(job.axis.value());
  for_each_line(lines, [&](Index first) {
    const auto given = [&](Index t) { return job.y[first + t * lines.inner]; };
    std::optional<Index> last;
    for (Index next = 0; next <= lines.length; ++next) {
      const bool is_end = next == lines.length;
      if (is_end ? !last : !is_known(given(next))) continue;
      const Index begin = last ? *last + 1 : 0;
      const float from = given(last.value_or(next));
      const float slope = is_end ? 0 : (given(next) - from) / static_cast<float>(next - begin + 1);
      for (Index t = begin; t < next; ++t)
        x[first + t * lines.inner] = from + slope * static_cast<float>(t - begin + 1);
      last = next;
    }
  });
}

void fill_means(const TileJob& job, Block& x) {
  if (!job.axis) {
    x = additive_means(job.y);
    return;
  }
  const Lines lines = x.lines(job.axis.value());
  for_each_line(lines, [&](Index first) {
    double sum = 0;
    double count = 0;
    for (Index t = 0; t < lines.length; ++t) {
      const float value = job.y[first + t * lines.inner];
      sum += is_known(value) ? value : 0;
      count += is_known(value) ? 1 : 0;
    }
    for (Index t = 0; count > 0 && t < lines.length; ++t)
      x[first + t * lines.inner] = static_cast<float>(sum / count);
  });
}

Block additive_means(const Block& y) {
  Block x(y.extents);
  // The overall mean comes first, as the effect of an axis of length 1.
  std::vector<Lines> terms{{x.size(), 1, 1}};
  for (int axis = 0; axis < x.axes(); ++axis) {
    if (x.extents[axis] > 1 && x.extents[axis] < x.size()) terms.push_back(x.lines(axis));
  }
  std::vector<std::vector<double>> effects(terms.size());
  for (int pass = 0; pass < additive_passes; ++pass) {
    for (std::size_t term = 0; term < terms.size(); ++term) {
      const double prior = term == 0 ? 1e-9 : prior_entries;
      std::vector<double>& effect = effects[term];
      effect.resize(terms[term].length);
      std::vector<double> steps(effect.size());
      std::vector<double> counts(effect.size(), prior);
      for_each_along(terms[term], [&](Index t, Index at) {
        steps[t] += is_known(y[at]) ? y[at] - x[at] : 0;
        counts[t] += is_known(y[at]) ? 1 : 0;
      });
      for (std::size_t t = 0; t < effect.size(); ++t) {
        steps[t] = (steps[t] - prior * effect[t]) / counts[t];
        effect[t] += steps[t];
      }
      for_each_along(terms[term],
                     [&](Index t, Index at) { x[at] += static_cast<float>(steps[t]); });
    }
  }
  return x;
}

}  // namespace tubal
