#include <algorithm>
#include <cmath>

#include "support/problems.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/algebra/thresholder.hpp"
#include "tubal/problems/evaluator.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/packed_entries.hpp"
#include "tubal/problems/problems.hpp"
#include "tubal/solvers/thresholding/sampler.hpp"

namespace tubal::test {
namespace {

constexpr std::array every_kind{Kind::completion, Kind::gaussian, Kind::rademacher, Kind::fast};

double value_along(Objective& objective, Tensor x, double t, const Tensor& direction) {
  add_scaled(x, t, direction);
  Tensor unused(x.grid(), x.shape());
  return objective.evaluate(x, unused);
}

}  // namespace

TEST_CASE("gradients and curvatures match finite differences", "[problems]") {
  const Shape shape = GENERATE(Shape{5, 4, 3}, Shape{2, 9, 1}, Shape{7, 2, 2});
  const auto objective = problem_for(GENERATE(from_range(every_kind)), gaussian(shape, 1), 0.6);
  const Tensor x = gaussian(shape, 2);
  const Tensor direction = gaussian(shape, 3);
  Tensor gradient(world(), shape);
  const double here = objective->evaluate(x, gradient);
  const double ahead = value_along(*objective, x, 0.01, direction);
  const double behind = value_along(*objective, x, -0.01, direction);
  CHECK(std::abs((ahead - behind) / 0.02 - inner_product(gradient, direction)) < 1e-10 * here);
  const double curvature = objective->curvature(x, direction);
  CHECK(std::abs((ahead - 2 * here + behind) / 1e-4 / curvature - 1) < 1e-8);
  CHECK(std::abs(objective->Objective::curvature(x, direction) / curvature - 1) < 1e-6);
}

TEST_CASE("sensing operators satisfy the adjoint identity", "[problems]") {
  const Tensor x = gaussian(GENERATE(Shape{5, 4, 3}, Shape{2, 2, 1}, Shape{3, 11, 8}), 1);
  const auto map = operator_for(GENERATE(Kind::gaussian, Kind::rademacher, Kind::fast), x, 0.75);
  std::vector<double> image(map->owned().size());
  std::vector<double> y;
  for (const Index j : map->owned()) y.push_back(std::sin(static_cast<double>(j + 1)));
  map->apply(x, image);
  Tensor back(world(), x.shape());
  map->adjoint(y, back);
  CHECK(std::abs(world().all().sum(dot(image, y)) - inner_product(x, back)) <
        1e-13 * norm(x) * norm(back));
  CHECK(world().all().sum_count(std::ssize(y)) == map->measurements());
}

TEST_CASE("the whole fast operator is orthogonal", "[problems]") {
  const Tensor x = gaussian({6, 5, 4}, 1);
  const auto map = operator_for(Kind::fast, x, 1);
  std::vector<double> image(map->owned().size());
  map->apply(x, image);
  Tensor back(world(), x.shape());
  map->adjoint(image, back);
  CHECK(relative_error(back, scaled(x, 120)) < 1e-14);
}

TEST_CASE("problems, term by term, do not depend on the number of processes", "[problems]") {
  const Kind kind = GENERATE(from_range(every_kind));
  std::vector<Tensor> gradients;
  for (const Grid* grid : {&world(), &alone()}) {
    const Tensor truth = random_low_rank(*grid, {7, 6, 4}, 2, 1);
    const std::vector<Draw> batch{{0, 0.5}, {17, 2}, {40, 1}, {17, 1}};
    Tensor gradient(*grid, truth.shape());
    problem_for(kind, truth, 0.5, 0.1)
        ->evaluate_batch(gaussian(truth.shape(), 2, *grid), batch, gradient);
    gradients.push_back(moved_to(alone(), gradient));
  }
  CHECK(norm(gradients[1]) > 0);
  CHECK(relative_error(gradients[0], gradients[1]) < 1e-13);
}

TEST_CASE("stochastic gradients have no bias", "[problems]") {
  const Tensor x = gaussian({3, 4, 2}, 2);
  const auto objective = problem_for(GENERATE(Kind::completion, Kind::gaussian, Kind::fast),
                                     gaussian(x.shape(), 1), 0.5);
  SolverOptions options{.batch_size = GENERATE(1, 4)};
  options.sampling = GENERATE(Sampling::uniform, Sampling::norm_weighted, Sampling::given);
  for (Index j = 0; j < objective->terms(); ++j)
    options.probabilities.push_back(1.0 + static_cast<double>(j % 4));

  // The estimate is linear in the batch, so many batches can be averaged as one.
  constexpr Index rounds = 40000;
  Sampler sampler(*objective, options);
  std::vector<Draw> mean;
  for (Index j = 0; j < objective->terms(); ++j) mean.push_back({j, 0});
  for (Index round = 0; round < rounds; ++round) {
    for (const Draw& draw : sampler.draw(round)) mean[draw.term].weight += draw.weight / rounds;
  }
  Tensor estimate(world(), x.shape());
  Tensor gradient(world(), x.shape());
  const double value = objective->evaluate_batch(x, mean, estimate);
  CHECK(std::abs(value / objective->evaluate(x, gradient) - 1) < 0.04);
  CHECK(relative_error(estimate, gradient) < 0.05);
}

TEST_CASE("each process draws its own part of one batch", "[problems]") {
  const Kind kind = GENERATE(Kind::completion, Kind::gaussian, Kind::fast);
  SolverOptions options{.batch_size = GENERATE(1, 5, 60)};
  options.sampling = GENERATE(Sampling::uniform, Sampling::given);
  std::vector<std::vector<double>> weights;
  for (const Grid* grid : {&world(), &alone()}) {
    const auto objective = problem_for(kind, gaussian({9, 8, 4}, 1, *grid), 0.7);
    options.probabilities.resize(objective->terms());
    for (Index j = 0; j < objective->terms(); ++j) options.probabilities[j] = j % 3 == 0 ? 20 : 1;
    Sampler sampler(*objective, options);
    const std::span<const Draw> batch = sampler.draw(3);
    CHECK(grid->all().sum_count(std::ssize(batch)) == options.batch_size);
    weights.emplace_back(objective->terms());
    for (const Draw& draw : batch) weights.back()[draw.term] += draw.weight;
    grid->all().sum(weights.back());
  }
  CHECK(weights[0] == weights[1]);
  if (options.sampling != Sampling::uniform) return;
  const Permutation order(std::ssize(weights[0]), Random(options.seed, Stream::batch, 3));
  for (Index i = 0; i < options.batch_size; ++i) CHECK(weights[0][order(i)] > 0);
}

TEST_CASE("measurements reach their owners from a vector along any axis, and go back",
          "[problems]") {
  const auto map = operator_for(GENERATE(Kind::gaussian, Kind::fast), gaussian({5, 4, 2}, 1), 0.5);
  Tensor vector(world(), GENERATE(Shape{20, 1, 1}, Shape{1, 20, 1}, Shape{1, 1, 20}));
  vector.fill([](Index i, Index j, Index k) { return static_cast<double>(i + j + k); });
  const std::vector<double> owned = owned_values(*map, vector);
  CHECK(owned == std::vector<double>(map->owned().begin(), map->owned().end()));
  CHECK(replicate(to_array(*map, owned)) == replicate(vector));
}

TEST_CASE("the fused pass gives the plain gradient", "[problems]") {
  for (const Shape shape : awkward_shapes()) {
    CAPTURE(to_string(shape));
    const auto objective =
        problem_for(Kind::completion, gaussian(shape, 1), shape.size() == 1 ? 1 : 0.6);
    const Space space(world(), shape, {});
    Factored x(space);
    make_thresholder(space, 1, {SvdMethod::lapack}, 0)
        ->apply(Spectrum(space, gaussian(shape, 2)), x);
    Evaluator evaluator(space, *objective);
    Tensor point(world(), shape);
    evaluator.expand(x, point);
    Tensor expected(world(), shape);
    const double value = objective->evaluate(point, expected);

    Spectrum step(space);
    CHECK(std::abs(evaluator.combine(x, 0, 1, step) / value - 1) < 1e-13);
    Tensor found(world(), shape);
    space.inverse(step, found);
    CHECK(relative_error(found, expected) < 1e-13);
  }
}

TEST_CASE("packed entries give the residual on every vector unit", "[problems]") {
  const auto unit =
      static_cast<VectorUnit>(GENERATE(range(0, static_cast<int>(best_vector_unit()) + 1)));
  const Tiling tiling(8, 1, 11);
  std::vector<double> given(88);
  for (Index at = 0; at < 88; ++at) given[at] = at % 3 == 0 ? NAN : static_cast<double>(at);
  PackedEntries entries(tiling, given.data(), unit);
  entries.hold(0, 70);
  std::vector<double> strip(88, 100);
  std::vector<double> expected(88);
  for (Index at = 0; at < 88; ++at) expected[at] = at % 3 == 0 || at == 70 ? 0 : 100 - given[at];
  CHECK(entries.square_in_use(0, strip) == 57e4);
  CHECK(entries.to_residual(0, strip) == dot(expected, expected));
  CHECK(strip == expected);
}

TEST_CASE("held-out measurements leave the objective, and come back", "[problems]") {
  const Tensor truth = gaussian({8, 9, 4}, 1);
  const auto objective = problem_for(GENERATE(Kind::completion, Kind::gaussian), truth, 0.8);
  const Tensor zero(world(), truth.shape());
  const double whole = value_along(*objective, zero, 0, zero);
  const Index count = objective->hold_out(0.25, 1);
  CHECK((count > 35 && count < 80));
  CHECK(value_along(*objective, zero, 0, zero) < 0.9 * whole);
  CHECK(objective->held_out_error(truth) < 1e-14);
  CHECK(std::abs(objective->held_out_error(scaled(truth, 1.5)) - 0.5) < 1e-14);
  objective->release();
  CHECK(std::abs(value_along(*objective, zero, 0, zero) / whole - 1) < 1e-14);
}

TEST_CASE("generators keep their promises", "[problems]") {
  CHECK(tubal_rank(checkerboard(world(), {24, 24, 3}, 4, Squares::black_and_colour)) == 2);
  CHECK(tubal_rank(checkerboard(world(), {24, 24, 3}, 4, Squares::two_colours)) == 2);
  CHECK(tubal_rank(facade(world(), {60, 80, 3}, 1)) == 3);
  const std::vector<double> tubes =
      singular_tube_norms(random_low_rank(world(), {12, 10, 5}, 3, 1, 100), 3);
  CHECK(std::abs(tubes[0] / tubes[2] - 100) < 1e-6);
  // An entry of a t-product of Gaussian tensors sums rank * n3 products.
  CHECK(std::abs(norm(random_low_rank(world(), {60, 60, 8}, 4, 1)) / std::sqrt(60 * 60 * 8 * 32) -
                 1) < 0.1);
  CHECK(with_hole(gaussian({10, 8, 2}, 1), 4)->terms() == 160 - 32);
}

TEST_CASE("problems without sound data are refused", "[problems]") {
  CHECK(refuses([] { with_hole(gaussian({4, 4, 2}, 1), 4); }, "no entry is observed"));
  const Communicator& all = world().all();
  const Range mine = split({0, 3}, all.size(), all.process());
  Buffer rows(4 * mine.size(), 1.0);
  if (mine.contains(2)) rows.back() = NAN;
  CHECK(refuses(
      [&] {
        make_sensing(world(), {2, 2, 1}, rows, std::vector(3, 1.0));
      },
      "NaN in row 3, column 4"));
}

}  // namespace tubal::test
