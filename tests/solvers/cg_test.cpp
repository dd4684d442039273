#include <algorithm>
#include <cmath>

#include "support/problems.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/solvers/solve.hpp"

namespace tubal::test {
namespace {

/// 10 + the sum of cosh(X - Y): no sum of squares, and with no zero minimum.
class CoshObjective final : public Objective {
 public:
  explicit CoshObjective(Tensor target)
      : Objective(target.grid(), target.shape()), target_(std::move(target)) {}

  double evaluate(const Tensor& x, Tensor& gradient) override {
    double sum = 0;
    gradient.fill([&](Index i, Index j, Index k) {
      sum += std::cosh(x(i, j, k) - target_(i, j, k));
      return std::sinh(x(i, j, k) - target_(i, j, k));
    });
    return 10 + grid().all().sum(sum);
  }

 private:
  Tensor target_;
};

void check_found(Objective& objective, const Tensor& truth, Index rank) {
  for (const std::optional<Index> given : {std::optional(rank), std::optional<Index>()}) {
    CAPTURE(given.has_value());
    const Result result = solve(objective, {.rank = given});
    CHECK(result.reason == StopReason::converged);
    CHECK(relative_error(result.x, truth) < 1e-7);
    CHECK(std::ranges::max(result.findings.slice_ranks) == rank);
    CHECK(result.findings.held_out_error.has_value() != given.has_value());
  }
}

}  // namespace

TEST_CASE("the default solver recovers with or without the rank, at any scale", "[solvers]") {
  const Tensor truth =
      scaled(random_low_rank(world(), {20, 20, 5}, 2, 1), GENERATE(1.0, 1e-9, 1e12));
  check_found(*problem_for(GENERATE(Kind::completion, Kind::fast), truth, 0.6), truth, 2);
}

TEST_CASE("growing the rank cures what stalls the paper's iteration", "[solvers]") {
  const Tensor board = checkerboard(world(), {64, 64, 3}, 8, Squares::two_colours);
  check_found(*with_hole(board, 40), board, 2);
  const Tensor graded = random_low_rank(world(), {50, 50, 4}, 4, 1, 1000);
  check_found(*problem_for(Kind::completion, graded, 0.5), graded, 4);
}

TEST_CASE("slices may differ in rank, and a generous limit is not filled", "[solvers]") {
  Tensor truth = random_low_rank(world(), {30, 30, 4}, 1, 1);
  truth.fill([&](Index i, Index j, Index k) {
    return truth(i, j, k) + 3 * std::sin(static_cast<double>(i + 2 * j));
  });
  const Result result = solve(*problem_for(Kind::completion, truth, 0.7), {.rank = 6});
  CHECK(relative_error(result.x, truth) < 1e-7);
  CHECK(result.findings.slice_ranks == std::vector<Index>{3, 1, 1});
}

TEST_CASE("with noise, finding the rank costs little accuracy", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {24, 24, 4}, 2, 1);
  const auto objective = problem_for(GENERATE(Kind::completion, Kind::fast), truth, 0.7, 0.01);
  const Result told = solve(*objective, {.rank = 2});
  const Result found = solve(*objective, {.method = Method::cg});
  CHECK(found.last.rank == 2);
  CHECK(relative_error(found.x, truth) < 1.5 * relative_error(told.x, truth));
}

TEST_CASE("a rank that stands clear of white noise is found without growing past it", "[solvers]") {
  struct Highest : Observer {
    bool iterated(const Iteration& iteration, SolverState& /*state*/) override {
      rank = std::max(rank, iteration.rank);
      return true;
    }
    Index rank = 0;
  } highest;
  const Tensor truth = random_low_rank(world(), {60, 50, 6}, 2, 1);
  const Result found = solve(*problem_for(Kind::completion, truth, 0.6, 0.01), {}, &highest);
  CHECK(highest.rank == 2);
  CHECK(found.options.method == Method::cg);
}

TEST_CASE("steady steps need no line search, and converge as fast", "[solvers]") {
  struct Counting final : Objective {
    explicit Counting(Objective& of) : Objective(of.grid(), of.shape()), inner(of) {}
    double evaluate(const Tensor& x, Tensor& gradient) override {
      return inner.evaluate(x, gradient);
    }
    double curvature(const Tensor& x, const Tensor& direction) override {
      ++searches;
      return inner.curvature(x, direction);
    }
    [[nodiscard]] bool is_least_squares() const override { return true; }
    Objective& inner;
    Index searches = 0;
  };
  const Tensor truth = random_low_rank(world(), {60, 50, 6}, 2, 1);
  const auto completion = problem_for(Kind::completion, truth, 0.4);
  Counting counting(*completion);
  const Result result = solve(counting, {.rank = 2});
  CHECK(relative_error(result.x, truth) < 1e-8);
  CHECK(result.last.number <= 32);
  CHECK(2 * counting.searches < result.last.number);
}

TEST_CASE("every transform has its own low rank, which is recovered", "[solvers]") {
  for (const Transform& transform : every_transform(4)) {
    const Tensor truth = random_low_rank(world(), {16, 18, 4}, 2, 1, 2, transform);
    const Result result = solve(*problem_for(Kind::completion, truth, 0.8),
                                {.method = GENERATE(Method::cg, Method::aistht),
                                 .rank = 2,
                                 .tolerance = 1e-9,
                                 .transform = transform.kind,
                                 .transform_matrix = transform.matrix});
    CHECK(relative_error(result.x, truth) < 1e-7);
  }
}

TEST_CASE("a user's objective needs only its gradient", "[solvers]") {
  const Tensor truth = scaled(random_low_rank(world(), {9, 8, 3}, 2, 1), 0.3);
  CoshObjective objective(truth);
  for (const SolverOptions& options :
       {SolverOptions{.rank = 2}, {}, {.method = Method::istht, .rank = 2, .tolerance = 1e-9}}) {
    const Result result = solve(objective, options);
    CHECK(result.reason == StopReason::converged);
    CHECK(relative_error(result.x, truth) < 1e-7);
  }
  CHECK(
      refuses([&] { solve(objective, {.method = Method::stoistht, .rank = 2}); }, "sum of terms"));
}

TEST_CASE("a rank that does not suit the data stops before the gaps run away", "[solvers]") {
  const Tensor truth = picture({40, 44, 3});
  const auto objective = problem_for(Kind::completion, truth, 0.15);
  const Result guarded = solve(*objective, {.rank = 3});
  CHECK(guarded.reason == StopReason::stalled);
  const Result unguarded = solve(*objective, {.rank = 3, .tolerance = 0, .max_iterations = 400});
  CHECK(relative_error(guarded.x, truth) < relative_error(unguarded.x, truth));
  CHECK(guarded.last.objective > unguarded.last.objective);
}

TEST_CASE("too few measurements draw a warning", "[solvers]") {
  const Result result = solve(*problem_for(Kind::completion, gaussian({10, 10, 2}, 1), 0.3),
                              {.rank = 4, .max_iterations = 60});
  REQUIRE_FALSE(result.findings.warnings.empty());
  CHECK(result.findings.warnings[0].find("degrees of freedom") != std::string::npos);
}

}  // namespace tubal::test
