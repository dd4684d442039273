#include "tubal/io/base/slabs.hpp"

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
// A slab is held three times over, and fresh memory is slow to get.
constexpr Index slabs_a_share = 8;
constexpr Index long_row = Index{1} << 13;

}  // namespace

Slabs::Slabs(Communicator communicator, Extents extents, Order order, Access access)
    : communicator_(std::move(communicator)),
      extents_(std::move(extents)),
      order_(order),
      access_(access),
      axes_(extents_.size()) {
  const Index total = count_entries(extents_);
  if (total == 0) return;
  std::iota(axes_.begin(), axes_.end(), 0);
  if (order == Order::row_major) std::reverse(axes_.begin(), axes_.end());

  const Index workers = access == Access::all ? communicator_.size() : 1;
  const Index row = std::min(large_slab, total / extents_[0]);
  const Index wanted = std::max(
      std::clamp(total / workers / slabs_a_share, small_slab, small_slab * communicator_.size()),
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

bool Slabs::has_long_rows(const Box& box) const {
  if (order_ != Order::row_major || access_ != Access::all || box.size() < 2) return false;
  const Box whole = whole_box(extents_);
  const Index run = count_entries(extents_of({box.begin() + 1, box.end()}));
  const bool is_long = std::equal(box.begin() + 2, box.end(), whole.begin() + 2) &&
                       run >= long_row && rows_in_slab * run <= large_slab;
  return communicator_.min(is_long ? 1 : 0) > 0;
}

void Slabs::read_own_rows(Transfer load, const Placement& mine, double* values) const {
  const Index row = count_entries(extents_) / extents_[0];
  const Index run = row / extents_[1] * mine.box[1].size();
  BlankBuffer rows(std::min(rows_in_slab, mine.box[0].size()) * run);
  for (Index top = mine.box[0].begin; top < mine.box[0].end; top += rows_in_slab) {
    Box box = mine.box;
    box[0] = intersect(box[0], {top, top + rows_in_slab});
    for (Index i = top; i < box[0].end; ++i)
      load(i * row + row / extents_[1] * box[1].begin,
           std::span(rows).subspan((i - top) * run, run));
    copy_overlap(Placement::row_major(box), rows.data(), mine, values);
  }
}

void Slabs::read(Transfer load, const Placement& mine, double* values) const {
  if (has_long_rows(mine.box))
    return communicator_.agree([&] { read_own_rows(load, mine, values); });
  BlankBuffer run;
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
  BlankBuffer run;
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
