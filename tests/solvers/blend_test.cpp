// The blend on several processes. tests/program/test_trust.py has its quality on made cases.
#include <algorithm>
#include <cmath>

#include "support/problems.hpp"
#include "tubal/algebra/shrinker.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/problems.hpp"
#include "tubal/solvers/ensemble/fill_data.hpp"
#include "tubal/solvers/solve.hpp"

namespace tubal::test {

TEST_CASE("soft thresholding follows its rule, through Gram matrices or the SVD", "[solvers]") {
  Tensor known(world(), {4, 3, 1});
  known.fill(
      [](Index i, Index j, Index /*k*/) { return i == j ? static_cast<double>(1 + 3 * i) : 0; });
  CHECK(make_shrinker(Space(world(), known.shape(), {}), {}, {}, 1)->apply(2, known) == 2);
  const std::vector<double> found = replicate(known);
  CHECK(std::abs(found[0]) + std::abs(found[5] - 2) + std::abs(found[10] - 5) < 1e-13);

  const Tensor x = gaussian(GENERATE(Shape{9, 14, 4}, Shape{13, 5, 3}), 1);
  const Space space(world(), x.shape(), {GENERATE(Transform::Kind::fft, Transform::Kind::dct)});
  Tensor fast = x;
  Tensor exact = x;
  make_shrinker(space, {}, {}, 1)->apply(3, fast);
  make_shrinker(space, {}, {SvdMethod::lapack}, 1)->apply(3, exact);
  CHECK((norm(exact) > 0 && norm(exact) < 0.9 * norm(x)));
  CHECK(relative_error(fast, exact) < 1e-12);
}

TEST_CASE("the least nuclear norm recovers a low rank", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {20, 20, 4}, 1, 1);
  const Result result =
      solve(*problem_for(Kind::completion, truth, 0.7), {.method = Method::nuclear});
  CHECK(result.reason == StopReason::converged);
  CHECK(relative_error(result.x, truth) < 1e-4);
}

TEST_CASE("a survey finds the smooth axes and the shape of the gaps", "[solvers]") {
  const std::vector<double> whole = replicate(picture({60, 50, 3}));
  Tensor shuffled(world(), {60, 50, 3});
  shuffled.fill(
      [&](Index i, Index j, Index k) { return whole[shuffled.position(i * 23 % 60, j, k)]; });
  keep_random_tubes(shuffled, 0.5, 1);
  const Survey pixels = FillData(*make_completion(shuffled), {}).found();
  CHECK((!pixels.axes[0].is_smooth && pixels.axes[1].is_smooth));
  CHECK((pixels.axes[0].is_scattered() && pixels.axes[1].is_scattered() &&
         pixels.axes[2].is_spanned));

  Tensor holed = picture({60, 50, 3});
  cut_hole(holed, 20, 12);
  const Survey hole = FillData(*make_completion(holed), {}).found();
  CHECK((hole.axes[0].gap_width == 20 && hole.axes[1].gap_width == 12 &&
         !hole.axes[0].is_scattered()));
}

TEST_CASE("a plane is filled across a hole of many tiles, and up to a border", "[solvers]") {
  Tensor truth(world(), {600, 550, 1});
  truth.fill(
      [](Index i, Index j, Index /*k*/) { return 280 + 0.01 * static_cast<double>(i + 2 * j); });
  Tensor data = truth;
  cut_hole(data, 450, 400);
  data.fill([&](Index i, Index j, Index k) { return j >= 540 ? std::nan("") : data(i, j, k); });
  const Result result = solve(*make_completion(data), {.recipe = {{Method::plate, 1, 1}}});
  double worst = 0;
  truth.for_each([&](Index i, Index j, Index k) {
    worst = std::max(worst, std::abs(result.x(i, j, k) - truth(i, j, k)));
  });
  CHECK(world().all().max(worst) < 0.02);  // one step of the slope
}

TEST_CASE("tiles give the same bits on any number of processes and threads", "[solvers]") {
  const auto fill = [](const Grid& grid) {
    const SolverOptions options{.recipe = {{Method::lines, 1, 0.1, 1},
                                           {Method::smooth, 12, 0.3},
                                           {Method::ctv, 2, 0.2},
                                           {Method::patches, 1, 0.4}}};
    return solve(*problem_for(Kind::completion, picture({270, 40, 2}, grid), 0.4), options).x;
  };
  const Tensor serial = fill(alone());
  CHECK(relative_error(serial, picture(serial.shape(), alone())) < 0.02);
  set_thread_count(2);
  CHECK(distance(moved_to(alone(), fill(world())), serial) == 0);
  set_thread_count(1);
}

TEST_CASE("on a picture, auto beats a fixed rank, and its choice reruns directly", "[solvers]") {
  const Tensor truth = picture({40, 44, 3});
  const auto objective = problem_for(Kind::completion, truth, 0.3);
  const Result chosen = solve(*objective, {});
  CHECK(chosen.reason == StopReason::converged);
  CHECK(relative_error(chosen.x, truth) <
        0.5 * relative_error(solve(*objective, {.rank = 3, .max_iterations = 40}).x, truth));
  const double rmse =
      distance(chosen.x, truth) / std::sqrt(truth.shape().size() - objective->terms());
  CHECK(std::abs(std::log2(chosen.findings.gap_rmse.value_or(0) / rmse)) < 1);

  const Result again = solve(*objective, chosen.options);
  CHECK_FALSE(again.findings.held_out_error.has_value());
  CHECK(distance(again.x, chosen.x) == 0);
  const Result tiny =
      solve(*problem_for(Kind::completion, scaled(truth, 0x1p-40), 0.3), chosen.options);
  CHECK(relative_error(scaled(tiny.x, 0x1p40), again.x) < 1e-14);
}

TEST_CASE("shrink finds a low rank under its own transform, and not under another", "[solvers]") {
  const std::vector<Transform> transforms = every_transform(6);
  const std::size_t own = GENERATE(0, 1, 2);
  const Tensor truth = random_low_rank(world(), {20, 22, 6}, 1, 1, 1, transforms[own]);
  const auto error_under = [&](const Transform& transform) {
    return relative_error(
        solve(*problem_for(Kind::completion, truth, 0.5), {.method = Method::shrink,
                                                           .transform = transform.kind,
                                                           .transform_matrix = transform.matrix,
                                                           .finds_variable_axis = false})
            .x,
        truth);
  };
  const double error = error_under(transforms[own]);
  CHECK(error < 0.05);
  CHECK(error_under(transforms[(own + 1) % 3]) > 3 * error);
}

TEST_CASE("auto keeps cg for a low rank under noise", "[solvers]") {
  const Tensor truth = random_low_rank(world(), {24, 24, 4}, 2, 1);
  const Result result = solve(*problem_for(Kind::completion, truth, 0.7, 0.01), {});
  CHECK(result.options.method == Method::cg);
  CHECK(result.options.rank == 2);
}

TEST_CASE("recipes and methods that do not fit are refused", "[solvers]") {
  const Tensor truth = gaussian({6, 6, 2}, 1);
  CHECK(refuses([&] { solve(*problem_for(Kind::fast, truth, 0.5), {.method = Method::ctv}); },
                "completion only"));
  const auto refused = [&](const Ingredient& part, const char* cause) {
    return refuses([&] { solve(*make_completion(truth), {.recipe = {part}}); }, cause);
  };
  CHECK(refused({Method::ctv, 5, 0.5}, "sum to 0.5"));
  CHECK(refused({Method::cg, 5, 1}, "`recipe` must name"));
  CHECK(refused({Method::lines, 1, 1}, "needs an axis"));
  CHECK(refused({Method::lines, 1, 1, 3}, "3 axes"));
}

}  // namespace tubal::test
