// The parts of a separation, each against its definition or on planted outliers.
#include <algorithm>
#include <cmath>
#include <functional>

#include "support/tensors.hpp"
#include "tubal/core/random.hpp"
#include "tubal/solvers/robust/clipped_loss.hpp"
#include "tubal/solvers/robust/far_entries.hpp"
#include "tubal/solvers/robust/histograms.hpp"
#include "tubal/solvers/robust/inlier_posterior.hpp"
#include "tubal/solvers/robust/markers.hpp"
#include "tubal/solvers/robust/review.hpp"
#include "tubal/solvers/robust/shapes.hpp"

namespace tubal::test {
namespace {

/// Each process adds its own part of the sizes.
Histograms histogram_of(const std::vector<double>& sizes) {
  const Communicator& all = world().all();
  Histograms counts(1);
  for (Index at = all.process(); at < std::ssize(sizes); at += all.size()) counts.add(0, sizes[at]);
  counts.sum(all);
  return counts;
}

std::vector<double> pareto_sizes(Index count) {
  std::vector<double> sizes(count);
  for (Index at = 0; at < count; ++at)
    sizes[at] = std::pow(Random(1, Stream::noise).uniform(at), -0.5);
  return sizes;
}

Block faint_noise(const Extents& extents) {
  Block x(extents);
  for (Index at = 0; at < x.size(); ++at)
    x[at] = static_cast<float>(0.02 * Random(2, Stream::noise).normal(at));
  return x;
}

Tensor with_entries(Tensor x, double value, FunctionRef<bool(Index, Index)> is_set) {
  x.fill([&](Index i, Index j, Index k) { return is_set(i, j) ? value : x(i, j, k); });
  return x;
}

}  // namespace

TEST_CASE("a histogram gives each order statistic to within a bin", "[robust]") {
  std::vector<double> sizes = pareto_sizes(500);
  const Histograms counts = histogram_of(sizes);
  std::ranges::sort(sizes, std::greater());
  CHECK(counts.count(0) == 500);
  for (const int rank : {1, 2, 30, 250, 500}) {
    const double ratio = counts.size_at(0, rank) / sizes[rank - 1];
    CHECK((ratio >= 1 && ratio <= 1 + 1.0 / 16));
  }
}

TEST_CASE("a heavy tail has no jump, and a second population makes one", "[robust]") {
  std::vector<double> sizes = pareto_sizes(2000);
  CHECK_FALSE(find_tail_jump(histogram_of(sizes), 0, 0, 1).has_value());
  sizes.insert(sizes.end(), 20, 1e4);
  const double fence = find_tail_jump(histogram_of(sizes), 0, 0, 1).value_or(0);
  const auto beyond = std::ranges::count_if(sizes, [&](double size) { return size > fence; });
  CHECK((beyond >= 20 && beyond <= 120));
}

TEST_CASE("medians and MADs resist the outliers that move means and deviations", "[robust]") {
  const Tensor x = with_entries(gaussian({100, 90, 1}, 1), 1000,
                                [](Index i, Index j) { return (i + 7 * j) % 100 == 0; });
  const SolverOptions one_variable{.finds_variable_axis = false};
  const Scaling medians(x, one_variable, Estimator::median);
  CHECK(std::abs(medians.centre(0)) < 0.05);
  CHECK(std::abs(medians.scale(0) - 0.6745) < 0.03);
  const Scaling means(x, one_variable, Estimator::mean);
  CHECK(std::abs(means.centre(0) - 10) < 0.3);
  CHECK(std::abs(means.scale(0) - 1000 * std::sqrt(0.01 * 0.99)) < 0.3);
}

TEST_CASE("the clipped loss is quadratic, then linear, then constant", "[robust]") {
  const Space space(alone(), {8, 1, 1}, {});
  ClippedLoss loss(space, 8);
  loss.level(0.5);
  struct Point {
    double residual, loss, influence;
  };
  for (const Point point : {Point{0.3, 0.045, 0.3}, Point{-0.8, 0.275, -0.5}, Point{7, 0.375, 0}}) {
    Buffer strip(space.tiling().height, 0);
    strip[2] = point.residual;
    CHECK(std::abs(loss.to_gradient(0, strip) / 2 - point.loss) < 1e-15);
    CHECK(strip[2] == point.influence);
  }
}

TEST_CASE("far entries count where they lie apart, and not as one bright object", "[robust]") {
  const auto far_in = [](FunctionRef<bool(Index, Index)> is_far) {
    const Tensor x = with_entries(gaussian({60, 70, 1}, 1), 500, is_far);
    return find_far_entries(x, Scaling(x, {}, Estimator::median));
  };
  const FarEntries apart =
      far_in([](Index i, Index j) { return i % 10 == 3 && j % 10 == 5; }).value_or(FarEntries{});
  CHECK((apart.count == 42 && apart.farthest == 500));
  CHECK_FALSE(far_in([](Index i, Index j) { return i < 6 && j < 7; }).has_value());
}

TEST_CASE("only a customary value is certain to mark a gap", "[robust]") {
  const double value = GENERATE(-9999.0, -1234.0);
  const Tensor x =
      with_entries(gaussian({40, 50, 1}, 1), value, [](Index i, Index j) { return i == j; });
  const std::vector<Marker> found = find_markers(x, Scaling(x, {}, Estimator::median), {true, {}});
  REQUIRE(found.size() == 1);
  CHECK((found[0].value == value && found[0].count == 40));
  CHECK(found[0].is_certain == (value == -9999));
}

TEST_CASE("the review gives back a step of the last digit, and keeps a gross outlier", "[robust]") {
  Tensor model(world(), {600, 1, 1});
  model.fill([](Index i, Index, Index) { return std::floor(static_cast<double>(i) / 20); });
  const auto is_flagged = [](Index i, Index /*j*/) { return i == 110 || i == 310; };
  Tensor data = model;
  data.fill([&](Index i, Index j, Index k) {
    return model(i, j, k) + (i == 110 ? 1 : i == 310 ? 90 : 0);
  });
  Tensor inliers = with_entries(data, std::nan(""), is_flagged);
  const Review review = review_outliers(data, model, Scaling(data, {}, Estimator::median),
                                        {Structure::exact, 1}, inliers);
  CHECK((review.flagged == 2 && review.restored == 1));
  const std::vector<double> kept = replicate(inliers);
  CHECK((kept[110] == 6 && std::isnan(kept[310])));
}

TEST_CASE("a square of four entries is a spike, and a line is none", "[robust]") {
  Block x = faint_noise({30, 30, 1, 1});
  for (Index i = 0; i < 30; ++i) x[i + 30 * 22] = 1;
  Block expected(x.extents);
  for (const Index at : {248, 249, 278, 279}) x[at] = expected[at] = 1;
  CHECK(find_spikes(x, {0, 1}, 1).values == expected.values);
}

TEST_CASE("a Gaussian spot is a peak, and one bright entry is none", "[robust]") {
  Block x = faint_noise({30, 30, 1, 1});
  for (Index at = 0; at < x.size(); ++at)
    x[at] += static_cast<float>(
        5 * std::exp(-(std::pow(at % 30 - 8, 2) + std::pow(at / 30 - 8, 2)) / 2));
  x[20 + 30 * 20] = 5;
  Block flagged(x.extents);
  flagged[8 + 30 * 8] = flagged[20 + 30 * 20] = 1;
  const Block peaks = find_peaks(x, flagged, {0, 1});
  CHECK((peaks[8 + 30 * 8] == 1 && peaks[9 + 30 * 8] == 1 && peaks[20 + 30 * 20] == 0));
}

TEST_CASE("the inlier posterior parts planted outliers from noise", "[robust]") {
  Block y = faint_noise({50, 50, 1, 1});
  Block presumed(y.extents, 1);
  for (Index at = 0; at < y.size(); at += 23) {
    y[at] = at % 2 == 0 ? 1 + 0.001F * static_cast<float>(at) : -1;
    presumed[at] = at % 3 == 0 ? 1 : 0;  // the first guess has missed a third
  }
  y[1] = wanted_gap;
  const Block posterior =
      inlier_posterior({y, Block(y.extents), presumed, {{1, 1, 0, 0}}, true, 1});
  Index wrong = 0;
  for (Index at = 0; at < y.size(); ++at) wrong += (posterior[at] < 0.5F) != (at % 23 == 0) ? 1 : 0;
  CHECK(wrong == 0);
}

}  // namespace tubal::test
