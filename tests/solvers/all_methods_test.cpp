#include <cmath>
#include <set>

#include "support/observers.hpp"
#include "support/problems.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/problems.hpp"
#include "tubal/solvers/methods.hpp"
#include "tubal/solvers/solve.hpp"

namespace tubal::test {
namespace {

std::vector<SolverOptions> every_method() {
  std::vector<SolverOptions> list{{.method = Method::cg}, {.method = Method::cg, .rank = 2}};
  for (const Method method : {Method::istht, Method::aistht, Method::stoistht, Method::bstoistht}) {
    list.push_back({.method = method, .rank = 2, .svd = {SvdMethod::lapack}});
    list.push_back({.method = method, .rank = 2, .svd = {SvdMethod::subspace}});
  }
  list.insert(list.end(), {{.method = Method::nuclear},
                           {.method = Method::blend},
                           {.method = Method::shrink, .rank = 2}});
  for (SolverOptions& options : list) options.max_iterations = 24;
  return list;
}

Result solve_on(const Grid& grid, Kind kind, const SolverOptions& options,
                Observer* observer = nullptr) {
  const Tensor truth = random_low_rank(grid, {19, 14, 4}, 2, 1);
  return solve(*problem_for(kind, truth, 0.7, 0.01), options, observer);
}

}  // namespace

TEST_CASE("with one seed, every solver agrees across process counts and resumes on any",
          "[solvers]") {
  const Kind kind = GENERATE(Kind::completion, Kind::fast);
  for (const SolverOptions& options : every_method()) {
    if (kind != Kind::completion && describe(options.method).needs == ProblemForm::entries)
      continue;
    CAPTURE(kind, options.method, options.svd.method);
    const Tensor serial = solve_on(alone(), kind, options).x;
    CHECK(norm(serial) > 0);
    CHECK(relative_error(moved_to(alone(), solve_on(world(), kind, options).x), serial) < 1e-9);

    Interrupter interrupter(describe(options.method).transform == Transform::Kind::dct ? 2
                            : kind == Kind::fast                                       ? 3
                                                                                       : 13);
    CHECK(solve_on(world(), kind, options, &interrupter).reason == StopReason::interrupted);
    CHECK(relative_error(solve_on(alone(), kind, options, &interrupter).x, serial) < 1e-9);
  }
}

TEST_CASE("so does auto, at every stage and between any two batches of tiles", "[solvers]") {
  // Shuffled rows make it probe with cg first.
  const auto solve_picture = [](const Grid& grid, Observer* observer) {
    const std::vector<double> whole = replicate(picture({17, 15, 3}, grid));
    Tensor truth(grid, {17, 15, 3});
    truth.fill([&](Index i, Index j, Index k) { return whole[truth.position(i * 7 % 17, j, k)]; });
    return solve(*problem_for(Kind::completion, truth, 0.5, 0.02),
                 {.effort = Effort::quick, .denoises = true}, observer);
  };
  StageFinder finder({"chooser.stage", "fill.stage"});
  const Result serial = solve_picture(alone(), &finder);
  std::set<std::string> stages;
  for (const auto& [stage, stop] : finder.first_iterations) {
    CAPTURE(stage, stop);
    if (stop == serial.last.number) continue;
    stages.insert(stage);
    Interrupter interrupter(stop);
    CHECK(solve_picture(world(), &interrupter).reason == StopReason::interrupted);
    CHECK(relative_error(solve_picture(alone(), &interrupter).x, serial.x) < 1e-9);
  }
  // Probing, about to choose, filling, filled and denoising.
  CHECK(stages == std::set<std::string>{"00", "10", "31", "32", "33"});

  const auto solve_long = [](const Grid& grid, Observer* observer) {
    return solve(*problem_for(Kind::completion, picture({8000, 6, 1}, grid), 0.5),
                 {.recipe = {{Method::smooth, 3, 0.5}, {Method::patches, 1, 0.5}}}, observer);
  };
  Interrupter interrupter(2);
  CHECK(solve_long(world(), &interrupter).reason == StopReason::interrupted);
  Index tiles_done = 0;
  interrupter.saved.scalar("recipe.tasks_done", tiles_done);
  CHECK(tiles_done > 0);
  CHECK(distance(solve_long(alone(), &interrupter).x, solve_long(alone(), nullptr).x) == 0);
}

TEST_CASE("every method has a name of its own, and leads back to itself", "[solvers]") {
  CHECK(all_methods().size() >= 17);
  for (const Method method : all_methods()) {
    CHECK(method_named(describe(method).name) == method);
    CHECK_FALSE(describe(method).summary.empty());
  }
  CHECK(refuses([] { describe(static_cast<Method>(all_methods().size())); }, "not one of"));
}

TEST_CASE("threads do not change the result", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {150, 9, 8}, 1, 1);
  const Kind kind = GENERATE(Kind::completion, Kind::gaussian);
  const double rate = kind == Kind::completion ? 0.7 : 0.004;
  for (SolverOptions options : every_method()) {
    if (kind != Kind::completion && describe(options.method).needs == ProblemForm::entries)
      continue;
    options.max_iterations = 6;
    const auto objective = problem_for(kind, truth, rate);  // made before the threads are
    const Tensor expected = solve(*objective, options).x;
    CHECK(norm(expected) > 0);
    set_thread_count(3);
    CHECK(relative_error(solve(*objective, options).x, expected) < 1e-9);
    set_thread_count(1);
  }
}

TEST_CASE("data of zeros gives zeros", "[solvers]") {
  const Tensor zero(world(), {9, 8, 2});
  for (SolverOptions options : every_method()) {
    CAPTURE(options.method);
    options.max_iterations = 300;
    const Result result = solve(*problem_for(Kind::completion, zero, 0.5), options);
    CHECK(result.reason == StopReason::converged);
    CHECK(norm(result.x) == 0);
  }
}

TEST_CASE("a solver goes on from a start, and takes its rank", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {19, 14, 4}, 2, 1);
  Tensor start = truth;
  add_scaled(start, 1e-8, gaussian(truth.shape(), 2));
  const auto objective = problem_for(Kind::completion, truth, 0.7, 0);
  for (const Method method :
       {Method::automatic, Method::istht, Method::aistht, Method::bstoistht}) {
    CAPTURE(method);
    const Result result =
        solve(*objective, {.method = method, .tolerance = 0, .max_iterations = 12}, start);
    CHECK(result.options.rank == 2);
    CHECK(relative_error(result.x, truth) < 0.5 * relative_error(start, truth));
  }
  CHECK(refuses([&] { solve(*objective, {.method = Method::blend}, start); }, "cannot start"));
  CHECK(refuses([&] { solve(*objective, {}, gaussian(truth.shape(), 3)); }, "full rank"));
  CHECK(refuses([&] { solve(*objective, {}, gaussian({2, 2, 2}, 3)); }, "2x2x2"));
}

TEST_CASE("the library separates outliers", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {30, 27, 4}, 2, 1);
  Tensor data = truth;
  add_outliers(data, 0.1, 100, 1);
  const Result result = solve(*make_completion(data), {.separates = true});
  CHECK(relative_error(result.x, truth) < 1e-7);
  add_scaled(data, -1, truth);
  CHECK(relative_error(result.others.at("outliers"), data) < 1e-7);
  CHECK(std::abs(result.findings.outlier_share.value() - 0.1) < 0.02);
}

}  // namespace tubal::test
