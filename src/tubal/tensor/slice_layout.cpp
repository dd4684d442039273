#include "tubal/tensor/slice_layout.hpp"

#include <algorithm>
#include <array>

#include "tubal/core/threads.hpp"

namespace tubal {
namespace {

/// FFTW transposes cells of one size, so each has room for the first process's, the largest.
Index largest_cell(const SpaceSizes& sizes) {
  const Index numbers = sizes.slice_count < sizes.tiling.planes ? 2 : 1;
  return numbers * sizes.grid.rows(sizes.shape.n1, 0).size() *
         sizes.grid.columns(sizes.shape.n2, 0).size();
}

}  // namespace

double SliceLayout::bytes(const SpaceSizes& sizes) {
  const Index cells = round_up(sizes.slice_count, sizes.processes());
  return (sizes.processes() > 1 ? 16 : 8) * static_cast<double>(cells) *
         static_cast<double>(largest_cell(sizes));
}

SliceLayout::SliceLayout(const Space& space)
    : space_(space), items_(space.slice_count()), cell_size_(largest_cell(space.sizes())) {
  const Index processes = space.all().size();
  const Index block = divide_up(items_, processes);
  if (is_alone()) {
    mine_ = {0, items_};
    tubes_.resize(items_ * cell_size_);
    return;
  }
  narrow(block * processes * cell_size_, "the numbers that one process moves to slice layout");

  // A matrix of cells, with a row per process and a column per item.
  fftw_mpi_init();
  MPI_Comm handle = space.all().handle();
  const std::array<std::ptrdiff_t, 2> extents{processes, items_};
  std::array<std::ptrdiff_t, 4> local{};
  const std::ptrdiff_t size =
      fftw_mpi_local_size_many_transposed(2, extents.data(), cell_size_, 1, block, handle,
                                          local.data(), &local[1], &local[2], &local[3]);
  const Index first = std::min(items_, block * space.all().process());
  // FFTW's own counts are wrong where there is a single item.
  mine_ = {first, std::min(items_, first + block)};
  tubes_ = zeros_by_threads(std::max<Index>(size, items_ * cell_size_));
  slices_ = zeros_by_threads(std::max<Index>(size, mine_.size() * processes * cell_size_));
  constexpr unsigned flags = FFTW_ESTIMATE | FFTW_DESTROY_INPUT;
  to_slices_ = own_plan(fftw_mpi_plan_many_transpose(processes, items_, cell_size_, 1, block,
                                                     tubes_.data(), slices_.data(), handle, flags));
  to_tubes_ = own_plan(fftw_mpi_plan_many_transpose(items_, processes, cell_size_, block, 1,
                                                    slices_.data(), tubes_.data(), handle, flags));
}

Box SliceLayout::block_of(int process) const {
  return {space_.grid().rows(space_.shape().n1, process),
          space_.grid().columns(space_.shape().n2, process)};
}

View SliceLayout::cell(BlankBuffer& cells, Index position, Index item, int process) const {
  const Box box = block_of(process);
  return {slice(item).field, box[0].size(), box[1].size(), box[0].size(),
          cells.data() + position * cell_size_};
}

View SliceLayout::held_cell(Index item, int process) {
  return cell(is_alone() ? tubes_ : slices_, (item - mine_.begin) * space_.all().size() + process,
              item, process);
}

template <class Pair>
void SliceLayout::pair_strip(Index strip, double* values, Pair pair) {
  const Tiling& tiling = space_.tiling();
  const Range rows = tiling.band_rows(strip / tiling.columns);
  const Index first = rows.begin + tiling.rows * (strip % tiling.columns);
  for (Index k = 0; k < items_; ++k) {
    double* plane = values + slice(k).plane * tiling.height;
    double* column = &tubes_[k * cell_size_ + parts(slice(k).field) * first];
    if (slice(k).field == Field::real) {
      for (Index i = 0; i < rows.size(); ++i) pair(plane[i], column[i]);
      continue;
    }
    for (Index i = 0; i < rows.size(); ++i) {
      pair(plane[i], column[2 * i]);
      pair(plane[tiling.height + i], column[2 * i + 1]);
    }
  }
}

void SliceLayout::load(const Tensor& x) {
  StripScratch scratch(space_.tiling());
  parallel_for(space_.tiling().strips(), [&](Index strip) {
    space_.forward_strip(x, strip, scratch.mine().data());
    pair_strip(strip, scratch.mine().data(), [](double value, double& held) { held = value; });
  });
}

void SliceLayout::store(Tensor& x) {
  StripScratch scratch(space_.tiling());
  parallel_for(space_.tiling().strips(), [&](Index strip) {
    std::ranges::fill(scratch.mine(), 0.0);  // the padding shares transforms with real tubes
    pair_strip(strip, scratch.mine().data(), [](double& value, double held) { value = held; });
    space_.inverse_strip(scratch.mine().data(), strip, x);
  });
}

ConstView SliceLayout::read(Index item, Matrix& room) {
  if (is_alone()) return held_cell(item, 0);
  get(item, room);
  return room;
}

void SliceLayout::write(Index item, Matrix& room, FunctionRef<void(View)> fill) {
  if (is_alone()) return fill(held_cell(item, 0));
  room.resize(slice(item).field, space_.shape().n1, space_.shape().n2);
  fill(room);
  set(item, room);
}

void SliceLayout::load(const Spectrum& x) {
  parallel_for(space_.slice_count(),
               [&](Index k) { x.get(slice(k), cell(tubes_, k, k, space_.all().process())); });
}

void SliceLayout::store(Spectrum& x) {
  parallel_for(space_.slice_count(),
               [&](Index k) { x.set(slice(k), cell(tubes_, k, k, space_.all().process())); });
}

void SliceLayout::move_to_slices() {
  if (is_alone()) return;
  Profile& profile = space_.all().profile();
  const auto timer = profile.time(Phase::communication);
  fftw_execute(to_slices_.get());
  const Index holders = divide_up(items_, divide_up(items_, space_.all().size()));
  profile.count({8.0 * static_cast<double>((items_ - mine_.size()) * cell_size_),
                 static_cast<double>(holders - (mine_.size() > 0 ? 1 : 0))});
}

void SliceLayout::move_to_tubes() {
  if (is_alone()) return;
  Profile& profile = space_.all().profile();
  const auto timer = profile.time(Phase::communication);
  fftw_execute(to_tubes_.get());
  const double others = mine_.size() > 0 ? space_.all().size() - 1 : 0;
  profile.count({8.0 * static_cast<double>(mine_.size() * cell_size_) * others, others});
}

void SliceLayout::get(Index item, Matrix& whole) {
  whole.resize(slice(item).field, space_.shape().n1, space_.shape().n2);
  const int processes = space_.all().size();
  for (int process = 0; process < processes; ++process) {
    const Box box = block_of(process);
    copy(held_cell(item, process), whole.view().block(box[0], box[1]));
  }
}

void SliceLayout::set(Index item, ConstView whole) {
  const int processes = space_.all().size();
  for (int process = 0; process < processes; ++process) {
    const Box box = block_of(process);
    copy(whole.block(box[0], box[1]), held_cell(item, process));
  }
}

}  // namespace tubal
