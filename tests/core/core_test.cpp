#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/catch.hpp"
#include "tubal/core/box_copy.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/threads.hpp"

namespace tubal::test {

TEST_CASE("split covers a range with parts that differ by at most one", "[core]") {
  for (const Index size : {Index{0}, Index{1}, Index{10}, Index{5'000'000'003}}) {
    for (const Index parts : {1, 3, 7, 16}) {
      Index next = 4;
      for (Index part = 0; part < parts; ++part) {
        const Range range = split({4, 4 + size}, parts, part);
        CHECK(range.begin == next);
        CHECK((range.size() == size / parts || range.size() == size / parts + 1));
        next = range.end;
      }
      CHECK(next == 4 + size);
    }
  }
}

TEST_CASE("sizes are refused rather than wrapped", "[core]") {
  CHECK(count_entries({100000, 100000, 100000}) == 1'000'000'000'000'000);
  CHECK(refuses([] { count_entries({Index{1} << 32, Index{1} << 32}); }, "overflows"));
  CHECK(refuses([] { count_entries({0, Index{1} << 40, Index{1} << 40}); }, "overflows"));
  CHECK(narrow(2147483647, "a count") == 2147483647);
  CHECK(refuses([] { narrow(2147483648, "a count"); }, "a count"));
}

TEST_CASE("copy_overlap moves the common entries between layouts", "[core]") {
  const Placement from = Placement::row_major({{0, 40}, {2, 5}, {0, 3}});
  const Placement to = Placement::column_major({{3, 50}, {0, 4}, {1, 3}});
  std::vector<double> source(360);
  std::iota(source.begin(), source.end(), 0.0);
  std::vector<double> target(376, -1);
  copy_overlap(from, source.data(), to, target.data());
  for (Index at = 0; at < 376; ++at) {
    const Index i = 3 + at % 47;
    const Index j = at / 47 % 4;
    const Index k = 1 + at / 188;
    CHECK(static_cast<Index>(target[at]) == (i < 40 && j >= 2 ? 9 * i + 3 * (j - 2) + k : -1));
  }
}

TEST_CASE("random numbers have their moments, and streams differ", "[core]") {
  const Random random(5, Stream::noise);
  std::vector<double> bulk(40001);
  random.fill_normal(bulk);
  std::vector<double> single(bulk.size());
  for (Index i = 0; i < std::ssize(single); ++i) single[i] = random.normal(i);
  for (const std::vector<double>& sample : {bulk, single}) {
    const auto moment = [&](int power) {
      double sum = 0;
      for (const double x : sample) sum += std::pow(x, power);
      return sum / static_cast<double>(sample.size());
    };
    CHECK(std::abs(moment(1)) < 0.02);
    CHECK(std::abs(moment(2) - 1) < 0.03);
    CHECK(std::abs(moment(4) - 3) < 0.2);
  }
  CHECK(random.uniform(3) == Random(5, Stream::noise).uniform(3));
  CHECK(random.uniform(3) != Random(5, Stream::mask).uniform(3));
  CHECK(random.uniform(3) != Random(6, Stream::noise).uniform(3));
}

TEST_CASE("a permutation takes every value once", "[core]") {
  for (const Index size : {1, 2, 17, 64, 1000}) {
    const Permutation shuffled(size, Random(size, Stream::batch));
    std::vector<int> seen(size);
    for (Index i = 0; i < size; ++i) ++seen.at(shuffled(i));
    CHECK(std::ranges::count(seen, 1) == size);
  }
}

TEST_CASE("threaded loops visit everything and pass exceptions on", "[core]") {
  set_thread_count(3);
  CHECK(parallel_sum(1000, [](Index i) { return static_cast<double>(i); }) == 499500);
  const auto fail_late = [](Index i) {
    if (i == 9) throw InputError("late");
  };
  CHECK(refuses([&] { parallel_for(10, fail_late); }, "late"));
  set_thread_count(1);
}

}  // namespace tubal::test
