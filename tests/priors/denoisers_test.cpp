// The priors of plug-and-play and their kernels, each against its definition.
#include <algorithm>
#include <cmath>

#include "support/blocks.hpp"
#include "support/tensors.hpp"
#include "tubal/priors/group_algebra.hpp"
#include "tubal/priors/patch_copies.hpp"
#include "tubal/tiles/apply_priors.hpp"

namespace tubal::test {
namespace {

Block denoised(const std::unique_ptr<Prior>& prior, const Block& x, float noise, Index step = 0) {
  FloatArray array(alone(), x.extents);
  array.local = x;
  TaskScheduler scheduler(alone().all());
  apply_prior(scheduler, prior, step, noise, array);
  return array.local;
}

double rms_difference(const Block& a, const Block& b) {
  double sum = 0;
  for (Index at = 0; at < a.size(); ++at) sum += std::pow(a[at] - b[at], 2);
  return std::sqrt(sum / static_cast<double>(a.size()));
}

/// Four steps of p = clip(p + D u / 8), u = x - D^T p, on a whole real array, entry by entry.
Block variation_by_definition(const Block& x, double noise, double tube_weight) {
  const Extents strides = column_major_strides(x.extents);
  const auto has_next = [&](Index at, int axis) {
    return at / strides[axis] % x.extents[axis] + 1 < x.extents[axis];
  };
  std::vector<std::array<double, 3>> p(x.size());
  Block u = x;
  for (int step = 0; step < 4; ++step) {
    for (Index at = 0; at < x.size(); ++at) {
      for (int axis = 0; axis < 3; ++axis)
        p[at][axis] += has_next(at, axis) ? (u[at + strides[axis]] - u[at]) / 8 : 0;
      const double excess = std::max(1.0, std::hypot(p[at][0], p[at][1]) / noise);
      p[at] = {p[at][0] / excess, p[at][1] / excess,
               std::clamp(p[at][2], -noise * tube_weight, noise * tube_weight)};
    }
    u = x;
    for (Index at = 0; at < x.size(); ++at) {
      for (int axis = 0; axis < 3; ++axis) {
        u[at] += static_cast<float>(p[at][axis]);
        if (has_next(at, axis)) u[at + strides[axis]] -= static_cast<float>(p[at][axis]);
      }
    }
  }
  return u;
}

}  // namespace

TEST_CASE("block matching finds the nearest patches in its window", "[priors]") {
  const auto [sides, reaches] = GENERATE(table<Extents, Extents>({
      {{4, 4, 2}, {16, 16, 3}},  // neighbours share loads
      {{5, 3, 1}, {19, 7, 4}},
      {{2, 2, 4}, {3, 8, 1}},  // fewer candidates than are asked for
  }));
  const Block x = with_spare_vector(noise_block({30, 24, 4}, 1));
  const Extents strides = column_major_strides(x.extents);
  const std::vector<Index> offsets = patch_offsets(x.extents, sides);
  PatchSearch search(x.extents, sides, reaches);
  for (const Extents& corner : {Extents{0, 0, 0}, {11, 9, 0}, {25, 20, 0}}) {
    const Index own = corner[0] + corner[1] * strides[1];
    Box window;
    for (int axis = 0; axis < 3; ++axis)
      window.push_back(
          search_window(corner[axis], reaches[axis], x.extents[axis] - sides[axis] + 1));
    std::vector<std::pair<double, Index>> all;
    for_each_in(x, window, [&](Index at) {
      double distance = 0;
      for (const Index offset : offsets) distance += std::pow(x[at + offset] - x[own + offset], 2);
      all.emplace_back(distance, at);
    });
    std::ranges::sort(all);
    std::vector<Index> expected(std::min<std::size_t>(all.size(), 40));
    for (std::size_t rank = 0; rank < expected.size(); ++rank) expected[rank] = all[rank].second;
    const std::span found = search.nearest(x, corner, 40);
    CHECK(std::vector(found.begin(), found.end()) == expected);
  }
}

TEST_CASE("block matching gives distinct patches where all are alike", "[priors]") {
  const Block x = with_spare_vector(Block({30, 24, 4}, 1));
  PatchSearch search(x.extents, {4, 4, 1}, {16, 16, 4}, 3);
  const std::span found = search.nearest(x, {20, 10, 2}, 48);
  std::vector members(found.begin(), found.end());
  CHECK(members[0] == 20 + 30 * (10 + 24 * 2));
  std::ranges::sort(members);
  CHECK(members.size() == 48);
  CHECK(std::ranges::adjacent_find(members) == members.end());
}

TEST_CASE("a patch of any height is copied and added back, and nothing else", "[priors]") {
  const Index height = GENERATE(1, 2, 3, 4, 7, 8, 9, 21);
  const Block x = with_spare_vector(noise_block({23, 5, 2}, 2));
  const PatchLayout layout{patch_offsets(x.extents, {height, 3, 2}), height};
  Floats column(layout.size() + lane_count);
  copy_patch(layout, &x[24], column.data());
  Block sums = with_spare_vector(Block(x.extents));
  Block expected = sums;
  add_patch(layout, 2, column.data(), &sums[24]);
  for (const Index offset : layout.offsets) expected[24 + offset] = 2 * x[24 + offset];
  CHECK(sums.values == expected.values);
}

TEST_CASE("a group's Gram matrix, inverse and product agree with BLAS", "[priors]") {
  const Index height = GENERATE(16, 64, 80, 144);
  const Block x = noise_block({height, group_size, 1}, 3);
  const FloatOperand patches{x.values.data(), height, group_size};
  Block scratch(x.extents);
  Block gram({group_size, group_size, 1});
  Block expected = gram;
  group_gram(x.values.data(), height, scratch.values.data(), gram.values.data());
  multiply(expected.values.data(), patches.transposed(), patches);
  CHECK(rms_difference(gram, expected) < 1e-4);

  for (Index j = 0; j < group_size; ++j) gram[j * (group_size + 1)] += 3;
  Block inverse = gram;
  invert_scaled(1e-3F, inverse.values.data());
  const FloatOperand found{inverse.values.data(), group_size, group_size};
  multiply(expected.values.data(), found, {gram.values.data(), group_size, group_size});
  for (Index j = 0; j < group_size; ++j) expected[j * (group_size + 1)] -= 1000;
  CHECK(rms_difference(expected, Block(expected.extents)) < 0.01);

  Block product(x.extents);
  group_product(x.values.data(), height, inverse.values.data(), product.values.data());
  multiply(scratch.values.data(), patches, found);
  CHECK(rms_difference(product, scratch) < 1e-4 * rms_difference(scratch, Block(x.extents)));
}

TEST_CASE("total variation on tiles is that of the whole array", "[priors]") {
  const Block x = noise_block(GENERATE(Extents{70, 41, 3, 1}, Extents{5, 1, 1, 1}), 4);
  const Block found = denoised(total_variation(x.extents, 0.5F, Edges::of_each_slice), x, 0.3F);
  CHECK(rms_difference(found, variation_by_definition(x, 0.3, 0.5)) < 1e-6);
  CHECK(rms_difference(found, x) > 0.05);
}

TEST_CASE("slices that are alike have the same variation, shared or not", "[priors]") {
  Block x = noise_block({20, 17, 3, 1}, 5);
  const auto smoothed = [&](Edges edges) {
    return denoised(total_variation(x.extents, 1, edges), x, 0.2F);
  };
  CHECK(rms_difference(smoothed(Edges::shared_by_slices), smoothed(Edges::of_each_slice)) > 0.01);
  for (Index at = 20 * 17; at < x.size(); ++at) x[at] = x[at % (20 * 17)];
  CHECK(rms_difference(smoothed(Edges::shared_by_slices), smoothed(Edges::of_each_slice)) < 1e-6);
}

TEST_CASE("groups take noise out of a texture, and leave the texture", "[priors]") {
  const Shape patch = GENERATE(Shape{8, 8, 1}, Shape{4, 4, 4}, Shape{5, 3, 6});
  const Extents extents{90, 45, 6, GENERATE(1, 2)};
  Block clean(extents);
  for (Index at = 0; at < clean.size(); ++at)
    clean[at] = static_cast<float>(std::sin(0.7 * static_cast<double>(at)));
  Block noisy = noise_block(extents, 6);
  combine(1, clean.values, 0.2F, noisy.values);
  CHECK(rms_difference(denoised(low_rank_groups(extents, patch), noisy, 0.2F, 3), clean) < 0.1);
  CHECK(rms_difference(denoised(low_rank_groups(extents, patch), clean, 1e-3F), clean) < 1e-3);
}

TEST_CASE("at a level far above the data's, a patch becomes its group's mean", "[priors]") {
  // With just 48 patches, every group has them all.
  const Block x = noise_block({9, 7, 1, 1}, 7);
  REQUIRE(has_groups_of(x.extents, {2, 2, 1}));
  CHECK_FALSE(has_groups_of(x.extents, {3, 2, 1}));
  Block expected(x.extents);
  Block counts(x.extents);
  const Box corners{{0, 8}, {0, 6}, {0, 1}, {0, 1}};
  for (const Index offset : {0, 1, 9, 10}) {
    float mean = 0;
    for_each_in(x, corners, [&](Index at) { mean += x[at + offset] / 48; });
    for_each_in(x, corners, [&](Index at) {
      expected[at + offset] += mean;
      ++counts[at + offset];
    });
  }
  for (Index at = 0; at < x.size(); ++at) expected[at] /= counts[at];
  CHECK(rms_difference(denoised(low_rank_groups(x.extents, {2, 2, 1}), x, 1e3F), expected) < 1e-4);
}

}  // namespace tubal::test
