#include "tubal/io/slabs.hpp"

#include <algorithm>
#include <numeric>

#include "tubal/core/buffer.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal {
namespace {

// In entries. A small slab stays in cache between the file and the array; a row-major one should
// also be some rows thick, so that transposing it fills whole cache lines.
constexpr Index small_slab = Index{1} << 17;
constexpr Index large_slab = Index{1} << 22;
constexpr Index rows_in_slab = 16;

}  // namespace

Slabs::Slabs(Communicator communicator, Extents extents, Order order, Access access)
    : communicator_(std::move(communicator)),
      extents_(std::move(extents)),
      order_(order),
      axes_(extents_.size()) {
  const Index total = count_entries(extents_);
  if (total == 0) return;
  std::iota(axes_.begin(), axes_.end(), 0);
  if (order == Order::row_major) std::reverse(axes_.begin(), axes_.end());

  const Index workers = access == Access::all ? communicator_.size() : 1;
  const Index row = std::min(large_slab, total / extents_[0]);
  const Index wanted = std::max(small_slab * communicator_.size(),
                                order == Order::row_major ? rows_in_slab * row : 0);
  thickness_ = std::min({wanted, large_slab, divide_up(total, workers)});
  while (cut_ + 1 < axes_.size() && extents_[axes_[cut_]] <= thickness_) {
    thickness_ /= extents_[axes_[cut_++]];
  }
  Index count = divide_up(extents_[axes_[cut_]], thickness_);
  for (std::size_t slower = cut_ + 1; slower < axes_.size(); ++slower) {
    count *= extents_[axes_[slower]];
  }
  rounds_ = divide_up(count, workers);
  if (communicator_.process() < workers)
    mine_ = split({0, count}, workers, communicator_.process());
}

Slabs::Slab Slabs::slab(Index round) const {
  if (round >= mine_.size()) return {Placement::column_major(Box(extents_.size()))};
  Box box = whole_box(extents_);
  Index number = mine_.begin + round;
  Index position = 0;
  Index stride = 1;
  for (std::size_t order = 0; order < axes_.size(); ++order) {
    const Index length = extents_[axes_[order]];
    const Index step = order < cut_ ? length : order == cut_ ? thickness_ : 1;
    const Index begin = number % divide_up(length, step) * step;
    number /= divide_up(length, step);
    box[axes_[order]] = {begin, std::min(length, begin + step)};
    position += begin * stride;
    stride *= length;
  }
  return {order_ == Order::row_major ? Placement::row_major(box) : Placement::column_major(box),
          position, count_entries(extents_of(box))};
}

void Slabs::read(Transfer load, const Placement& mine, double* values) const {
  Buffer run;
  for (Index round = 0; round < rounds_; ++round) {
    const Slab next = slab(round);
    run.resize(next.size);
    communicator_.agree([&] {
      if (!run.empty()) load(next.position, run);
    });
    Redistribution(communicator_, next.place, mine).forward(run.data(), values);
  }
}

void Slabs::write(const Placement& mine, const double* values, Transfer store) const {
  Buffer run;
  for (Index round = 0; round < rounds_; ++round) {
    const Slab next = slab(round);
    run.resize(next.size);
    Redistribution(communicator_, mine, next.place).forward(values, run.data());
    communicator_.agree([&] {
      if (!run.empty()) store(next.position, run);
    });
  }
}

}  // namespace tubal
