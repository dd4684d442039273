#include "tubal/priors/block.hpp"

#include <algorithm>
#include <numbers>

#include "tubal/core/vectorised.hpp"

namespace tubal {

Lines lines_along(const Extents& extents, int axis) {
  Lines lines{1, extents[axis], 1};
  for (int other = 0; other < std::ssize(extents); ++other) {
    if (other != axis) (other < axis ? lines.inner : lines.outer) *= extents[other];
  }
  return lines;
}

TUBAL_VECTORISED void overlay(Block& x, const Block& y) {
#pragma omp simd
  for (Index at = 0; at < x.size(); ++at) x[at] = is_known(y[at]) ? y[at] : x[at];
}

TUBAL_VECTORISED void keep_gaps(Block& x, const Block& y) {
#pragma omp simd
  for (Index at = 0; at < x.size(); ++at) x[at] = is_known(y[at]) ? 0 : x[at];
}

double known_share(const Block& y) {
  return static_cast<double>(std::ranges::count_if(y.values, is_known)) /
         static_cast<double>(y.size());
}

void sum_along(Block& x, int axis, Index before, Index after) {
  const auto [inner, length, outer] = x.lines(axis);
  const Floats given = x.values;
  const auto add = [&](Index from, Index to, Index count) {
    combine(1, std::span(given).subspan(from, count), 1, std::span(x.values).subspan(to, count));
  };
  for (Index shift = 1; shift <= std::min(std::max(before, after), length - 1); ++shift) {
    for (Index layer = 0; layer < outer; ++layer) {
      const Index early = layer * inner * length;
      const Index late = early + shift * inner;
      const Index count = (length - shift) * inner;
      if (shift <= after) add(late, early, count);
      if (shift <= before) add(early, late, count);
    }
  }
}

void spread_distances(Lines lines, std::span<int> distances) {
  const Index count = lines.inner * lines.length;
  for (int* layer = distances.data(); layer < distances.data() + count * lines.outer;
       layer += count) {
    for (Index at = lines.inner; at < count; ++at)
      layer[at] = std::min(layer[at], layer[at - lines.inner] + 1);
    for (Index at = count - lines.inner; at-- > 0;)
      layer[at] = std::min(layer[at], layer[at + lines.inner] + 1);
  }
}

void multiply_lines(FloatOperand matrix, Lines lines, const float* in, float* out) {
  if (lines.inner == 1) return multiply(out, matrix, {in, lines.length, lines.outer});
  for (Index layer = 0; layer < lines.outer; ++layer) {
    const Index at = layer * lines.inner * lines.length;
    multiply(out + at, {in + at, lines.inner, lines.length}, matrix.transposed());
  }
}

void gram_of_lines(Lines lines, const float* values, Floats& gram) {
  gram.assign(lines.length * lines.length, 0);
  if (lines.inner == 1) return outer_gram(gram.data(), {values, lines.length, lines.outer});
  for (Index layer = 0; layer < lines.outer; ++layer)
    outer_gram(gram.data(),
               {values + layer * lines.inner * lines.length, lines.inner, lines.length, true}, 1);
}

Floats cosine_matrix(Index n) {
  const auto length = static_cast<double>(n);
  std::vector<double> cosines(4 * n);
  for (Index m = 0; m < 4 * n; ++m)
    cosines[m] = std::cos(std::numbers::pi * static_cast<double>(m) / (2 * length));
  Floats matrix(n * n);
  for (Index t = 0; t < n; ++t) {
    for (Index f = 0; f < n; ++f)
      matrix[f + n * t] = static_cast<float>(std::sqrt((f == 0 ? 1 : 2) / length) *
                                             cosines[f * (2 * t + 1) % (4 * n)]);
  }
  return matrix;
}

}  // namespace tubal
