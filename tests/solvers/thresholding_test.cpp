#include <cmath>

#include "support/problems.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/solvers/solve.hpp"

namespace tubal::test {

TEST_CASE("every step rule recovers, with no step given", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {12, 10, 3}, 1, 1);
  const Kind kind = GENERATE(Kind::gaussian, Kind::completion);
  const SolverOptions options{
      .method = GENERATE(Method::istht, Method::aistht, Method::bstoistht),
      .rank = 1,
      .step_rule = GENERATE(StepRule::automatic, StepRule::line_search, StepRule::barzilai_borwein,
                            StepRule::trust_region),
      .svd = {SvdMethod::lapack},
      .tolerance = 1e-7};
  CAPTURE(kind, options.method, options.step_rule);
  const Result result = solve(*problem_for(kind, truth, 0.8), options);
  CHECK(result.reason == StopReason::converged);
  CHECK(relative_error(result.x, truth) < 1e-5);
}

TEST_CASE("one measurement a step is enough", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {5, 4, 2}, 1, 1);
  const Result result = solve(*problem_for(Kind::gaussian, truth, 2),
                              {.method = Method::stoistht, .rank = 1, .tolerance = 1e-5});
  CHECK(result.reason == StopReason::converged);
  CHECK(relative_error(result.x, truth) < 1e-4);
}

TEST_CASE("a batch of all the terms is the full gradient", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {8, 7, 4}, 2, 1);
  const auto objective = problem_for(GENERATE(Kind::completion, Kind::fast), truth, 0.7);
  SolverOptions options{.method = Method::istht,
                        .rank = 2,
                        .step_rule = StepRule::fixed,
                        .step = 0.5,
                        .svd = {SvdMethod::lapack},
                        .max_iterations = 8,
                        .batch_size = objective->terms()};
  const Tensor expected = solve(*objective, options).x;
  options.method = Method::bstoistht;
  CHECK(relative_error(expected, truth) < 0.9);
  CHECK(relative_error(solve(*objective, options).x, expected) < 1e-12);
}

TEST_CASE("istht fills the paper's checkerboard within its 150 iterations", "[solvers]") {
  const Tensor truth = checkerboard(world(), {128, 128, 3}, 16, Squares::black_and_colour);
  const Result result = solve(*with_hole(truth, 80), {.method = Method::istht,
                                                      .rank = 2,
                                                      .step_rule = StepRule::fixed,
                                                      .step = 1,
                                                      .max_iterations = 150});
  CHECK(result.options.svd.method == SvdMethod::subspace);
  CHECK(relative_error(result.x, truth) <= 1.29e-8);
}

TEST_CASE("divergence is caught early, and the suggested step converges", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {10, 10, 3}, 1, 1);
  const auto objective = problem_for(Kind::gaussian, truth, 0.8);
  SolverOptions options{.method = GENERATE(Method::istht, Method::aistht, Method::bstoistht),
                        .rank = 1,
                        .step_rule = StepRule::fixed,
                        .step = GENERATE(100.0, 1e300),
                        .svd = {GENERATE(SvdMethod::lapack, SvdMethod::subspace)},
                        .max_iterations = 60};
  const Result failed = solve(*objective, options);
  CHECK(failed.reason == StopReason::diverged);
  CHECK(failed.last.number <= 3);
  options.step = failed.findings.suggested_step.value_or(100);
  CHECK(relative_error(solve(*objective, options).x, truth) < 0.5);
}

TEST_CASE("the tuned loop allocates nothing", "[solvers]") {
  struct Counter : Observer {
    bool iterated(const Iteration& iteration, SolverState& /*state*/) override {
      (iteration.number <= 15 ? warm : last) = allocations();
      return true;
    }
    Index warm = 0;
    Index last = -1;
  } counter;
  const Tensor truth = random_low_rank(world(), {40, 36, 16}, 2, 1, 1);
  solve(*problem_for(Kind::completion, truth, 0.4),
        {.method = GENERATE(Method::istht, Method::aistht, Method::cg),
         .rank = 2,
         .tolerance = 0,
         .max_iterations = 25},
        &counter);
  CHECK(counter.last == counter.warm);
}

TEST_CASE("impossible options are refused by name", "[solvers]") {
  const auto objective = problem_for(Kind::completion, gaussian({4, 5, 2}, 1), 1);
  const auto refused = [&](const SolverOptions& options, const char* cause) {
    return refuses([&] { solve(*objective, options); }, cause);
  };
  CHECK(refused({.rank = 5}, "`rank`"));
  CHECK(refused({.method = Method::istht}, "`rank`"));
  CHECK(refused({.method = Method::bstoistht, .rank = 1, .batch_size = 41}, "`batch_size`"));
  CHECK(refused(
      {.method = Method::stoistht, .rank = 1, .sampling = Sampling::given, .probabilities = {1, 2}},
      "`probabilities`"));
}

}  // namespace tubal::test
