#include <cmath>

#include "support/problems.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/solvers/solve.hpp"

namespace tubal::test {
namespace {

std::vector<SolverOptions> every_method() {
  std::vector<SolverOptions> list{{.method = Method::cg}, {.method = Method::cg, .rank = 2}};
  for (const Method method : {Method::istht, Method::aistht, Method::stoistht, Method::bstoistht}) {
    list.push_back({.method = method, .rank = 2, .svd = {SvdMethod::lapack}});
    list.push_back({.method = method, .rank = 2, .svd = {SvdMethod::subspace}});
  }
  list.insert(
      list.end(),
      {{.method = Method::ctv}, {.method = Method::smooth}, {.method = Method::shrink, .rank = 2}});
  for (SolverOptions& options : list) options.max_iterations = 24;
  return list;
}

Result solve_on(const Grid& grid, Kind kind, const SolverOptions& options,
                Observer* observer = nullptr) {
  const Tensor truth = random_low_rank(grid, {19, 14, 4}, 2, 1);
  return solve(*problem_for(kind, truth, 0.7, 0.01), options, observer);
}

/// Saves at one iteration and stops; used again, restores.
struct Interrupter final : Observer {
  explicit Interrupter(Index iteration) : at(iteration) {}
  void started(SolverState& state) override {
    if (saved.restoring()) state.archive(saved);
  }
  bool iterated(const Iteration& iteration, SolverState& state) override {
    if (iteration.number != at) return true;
    state.archive(saved);
    saved.rewind();
    return false;
  }
  Index at;
  MemoryArchive saved{world().all()};
};

}  // namespace

TEST_CASE("with one seed, every solver agrees across process counts and resumes on any",
          "[solvers]") {
  const Kind kind = GENERATE(Kind::completion, Kind::fast);
  for (const SolverOptions& options : every_method()) {
    if (kind != Kind::completion && options.method >= Method::shrink) continue;
    CAPTURE(kind, options.method, options.svd.method);
    const Tensor serial = solve_on(alone(), kind, options).x;
    CHECK(norm(serial) > 0);
    CHECK(relative_error(moved_to(alone(), solve_on(world(), kind, options).x), serial) < 1e-9);

    Interrupter interrupter(kind == Kind::fast ? 3 : 13);
    CHECK(solve_on(world(), kind, options, &interrupter).reason == StopReason::interrupted);
    CHECK(relative_error(solve_on(alone(), kind, options, &interrupter).x, serial) < 1e-9);
  }
}

TEST_CASE("so do the solvers for real data, at every stage", "[solvers]") {
  const auto solve_picture = [](const Grid& grid, Method method, Observer* observer) {
    return solve(*problem_for(Kind::completion, picture({18, 15, 3}, grid), 0.5),
                 {.method = method}, observer);
  };
  for (const Method method : {Method::automatic, Method::shrink, Method::nuclear}) {
    const Result serial = solve_picture(alone(), method, nullptr);
    const Index last = serial.last.number;
    for (const Index stop : {last / 4, last - 45, last - 28, last - 2}) {
      if (method != Method::automatic && stop != last / 4) continue;
      CAPTURE(method, stop);
      Interrupter interrupter(stop);
      CHECK(solve_picture(world(), method, &interrupter).reason == StopReason::interrupted);
      CHECK(relative_error(solve_picture(alone(), method, &interrupter).x, serial.x) < 1e-9);
    }
  }
}

TEST_CASE("threads do not change the result", "[solvers]") {
  if (world().all().size() > 1) {
    SUCCEED("threads are tested on one process");
    return;
  }
  const Tensor truth = random_low_rank(world(), {150, 9, 16}, 1, 1);
  const Kind kind = GENERATE(Kind::completion, Kind::gaussian);
  const double rate = kind == Kind::completion ? 0.7 : 0.002;
  for (SolverOptions options : every_method()) {
    if (kind != Kind::completion && options.method >= Method::shrink) continue;
    options.max_iterations = 6;
    const Tensor expected = solve(*problem_for(kind, truth, rate), options).x;
    set_thread_count(3);
    CHECK(relative_error(solve(*problem_for(kind, truth, rate), options).x, expected) < 1e-9);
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

}  // namespace tubal::test
