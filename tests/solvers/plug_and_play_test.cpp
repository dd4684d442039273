#include <cmath>
#include <set>

#include "support/observers.hpp"
#include "support/problems.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/operators/operators.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/problems.hpp"
#include "tubal/solvers/plug_and_play/projection.hpp"
#include "tubal/solvers/solve.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal::test {
namespace {

std::unique_ptr<Objective> sensed_through(std::unique_ptr<LinearOperator> map,
                                          const Tensor& truth) {
  std::vector<double> y(map->value_count());
  map->apply(truth, y);
  return make_sensing(std::move(map), y);
}

Tensor coded_mask(const Grid& grid, Shape shape) {
  Tensor mask(grid, shape);
  mask.fill([&](Index i, Index j, Index k) { return is_chosen(1, mask.position(i, j, k), 0.5); });
  return mask;
}

/// The three rows of lowest frequency, and a third of the others in each slice.
Tensor row_mask(const Grid& grid, Shape shape) {
  Tensor mask(grid, shape);
  mask.fill([&](Index i, Index /*j*/, Index k) {
    return (i + 1) % shape.n1 < 3 || is_chosen(2, i + shape.n1 * k, 0.33);
  });
  return mask;
}

std::unique_ptr<Objective> coded_shot(const Grid& grid) {
  const Shape shape{66, 20, 3};  // two tiles of total variation
  return sensed_through(make_snapshot(coded_mask(grid, shape)), moving_discs(grid, shape, 2));
}

std::unique_ptr<Objective> scan_with_coils(const Grid& grid) {
  const Shape shape{22, 18, 4};
  return sensed_through(
      make_fourier(row_mask(grid, shape), picture({22, 18, 2}, grid), KSpaceOrigin::corner),
      promoted(beating_phantom(grid, shape, 1), Field::complex));
}

}  // namespace

TEST_CASE("the projection of orthogonal rows fits all but the held-out ones", "[recovery]") {
  const auto objective = coded_shot(world());
  Projection projection(dynamic_cast<Sensing&>(*objective), 1);
  REQUIRE(projection.preconditioner().is_exact());
  const auto misses = [&] {
    const std::vector<double> residual = projection.residual_of(projection.back_projection());
    return world().all().sum_count(
        std::ranges::count_if(residual, [](double value) { return std::abs(value) > 1e-4; }));
  };
  // An eighth of the pixels are shut in all frames, and measure nothing.
  CHECK(projection.held_count() == 132);
  CHECK(misses() > 100);
  CHECK(misses() <= 132);
  projection.release();
  CHECK(misses() == 0);
}

TEST_CASE("k-space is held out in whole lines, in all coils, and never its centre", "[recovery]") {
  const Shape shape{22, 18, 6};
  const Tensor mask = row_mask(world(), shape);
  const auto map = make_fourier(mask, picture({22, 18, 2}), KSpaceOrigin::corner);
  const HoldOutGroups groups = map->hold_out_groups();
  const std::vector<Index> positions = map->array_positions();
  std::vector<double> sizes(groups.count);
  std::vector<double> lines(groups.count);
  for (std::size_t at = 0; at < positions.size(); ++at) {
    const Index row = positions[at] % 22;
    const std::optional<Index> group = groups.of_owned[at];
    CHECK(group.has_value() == ((row + 1) % 22 >= 3));
    if (!group) continue;
    const Index line = row + 22 * (positions[at] / (22 * 18) % 6);
    CHECK((lines[*group] == 0 || std::lround(lines[*group]) == line));
    lines[*group] = static_cast<double>(line);
    ++sizes[*group];
  }
  world().all().sum(sizes);
  CHECK(groups.count > 20);
  CHECK(std::ranges::count(sizes, 2 * 18) == groups.count);
}

TEST_CASE("a mask that all slices share is held out in all at once", "[recovery]") {
  Tensor mask(world(), {40, 18, 3});
  mask.fill([](Index i, Index /*j*/, Index /*k*/) { return i % 2 == 0; });
  // Of the 20 rows, those at 18, 20 and 22 are central.
  CHECK(make_fourier(mask, KSpaceOrigin::centre)->hold_out_groups().count == 17);
}

TEST_CASE("pnp agrees across processes and threads, and resumes at every stage", "[recovery]") {
  const auto problem =
      GENERATE(as<std::unique_ptr<Objective> (*)(const Grid&)>(), coded_shot, scan_with_coils);
  const SolverOptions options{.effort = Effort::quick};
  StageFinder finder({"chooser.stage", "pnp.stage"});
  const Result serial = solve(*problem(alone()), options, &finder);
  REQUIRE(serial.options.method == Method::pnp);
  set_thread_count(2);
  const Result threaded = solve(*problem(alone()), options);
  set_thread_count(1);
  CHECK(relative_error(threaded.x, serial.x) < 1e-12);

  std::set<std::string> stages;
  for (const auto& [stage, first] : finder.first_iterations) {
    CAPTURE(stage, first);
    if (first == serial.last.number) continue;
    stages.insert(stage);
    Interrupter interrupter(first + 1);
    CHECK(solve(*problem(world()), options, &interrupter).reason == StopReason::interrupted);
    const Result resumed = solve(*problem(alone()), options, &interrupter);
    CHECK(relative_error(resumed.x, serial.x) < 1e-12);
    CHECK(resumed.findings.expected_rmse.value_or(0) ==
          Approx(serial.findings.expected_rmse.value_or(0)));
  }
  // The pilot, its end, and then pnp from starting to finishing.
  CHECK(stages == std::set<std::string>{"0", "1", "11", "12", "13", "14"});
}

TEST_CASE("pnp gives a constant back, and copes with any shape", "[recovery]") {
  for (const Shape shape : awkward_shapes()) {
    CAPTURE(to_string(shape));
    Tensor truth(world(), shape);
    std::ranges::fill(truth.local(), 3.0);
    Tensor mask(world(), shape);
    mask.fill([&](Index i, Index j, Index k) { return 1 + (i + j + k) % 2; });
    const Result result = solve(*sensed_through(make_snapshot(mask), truth),
                                {.method = Method::pnp, .effort = Effort::quick});
    CHECK(result.reason == StopReason::converged);
    CHECK(relative_error(result.x, truth) < 1e-9);
  }
}

TEST_CASE("pnp refuses what it cannot do", "[recovery]") {
  const auto completion = problem_for(Kind::completion, picture({20, 20, 2}), 0.5);
  CHECK(refuses([&] { solve(*completion, {.method = Method::pnp}); }, "sensing only"));
  const auto shot = coded_shot(world());
  const std::vector<Shape> deep{{2, 2, 4}};
  CHECK(refuses([&] { solve(*shot, {.patches = deep}); }, "2x2x4"));
  CHECK(refuses([&] { solve(*shot, {.rank = 1, .patches = std::vector<Shape>()}); }, "`rank`"));
}

}  // namespace tubal::test
