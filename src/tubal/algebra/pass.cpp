#include "tubal/algebra/pass.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"
#include "tubal/linalg/workspace.hpp"

namespace tubal {
namespace {

constexpr Index panel_bytes = Index{256} << 10;  // a quarter of a typical second-level cache
// Taking up a row or a column of the block costs as much as the pass over so many tubes.
constexpr Index tubes_a_border = 16;

}  // namespace

struct Pass::Job {
  const Spectrum* stored = nullptr;  // the tensor, unless a visitor makes it
  const Visit* visit = nullptr;
  bool expands = false;
  const Values* weights = nullptr;
  Stack* times_right = nullptr;
  Stack* times_left = nullptr;
};

Pass::Pass(const Space& space)
    : space_(space), left_exchange_(space, space.left()), right_exchange_(space, space.right()) {}

double Pass::expand(Product x, Visit visit) {
  gather(&x.left, &x.right, x.left);
  return run({.visit = &visit, .expands = true, .weights = x.weights});
}

void Pass::expand(Product x, Spectrum& result) {
  expand(x, [&](Index strip, std::span<double> values) {
    std::ranges::copy(values, result.strip(strip).begin());
    return 0.0;
  });
}

void Pass::expand(Product x, Tensor& result) {
  expand(x, [&](Index strip, std::span<double> values) {
    space_.inverse_strip(values.data(), strip, result);
    return 0.0;
  });
}

double Pass::project(const Factored& x, Visit visit, Stack& g_v, Stack& gh_u) {
  gather(&x.u, &x.v, x.u);
  return run({.visit = &visit,
              .expands = true,
              .weights = &x.s,
              .times_right = &g_v,
              .times_left = &gh_u});
}

double Pass::project_again(Visit visit, Stack& g_v, Stack& gh_u) {
  return run({.visit = &visit, .times_right = &g_v, .times_left = &gh_u});
}

void Pass::multiply(const Spectrum& z, const Stack& right, Stack& result) {
  gather(nullptr, &right, result);
  run({.stored = &z, .times_right = &result});
}

void Pass::multiply_adjoint(const Spectrum& z, const Stack& left, Stack& result) {
  gather(&left, nullptr, result);
  run({.stored = &z, .times_left = &result});
}

void Pass::make_block_rows(Stack& rows, const Stack& model) const {
  rows.resize(model.size());
  parallel_for(space_.slice_count(), [&](Index k) {
    rows[k].resize(space_.slices()[k].field, space_.tiling().rows, model[k].columns());
  });
}

void Pass::gather(const Stack* left, const Stack* right, const Stack& model) {
  if (left != nullptr) left_exchange_.start_gather(*left, model);
  if (right != nullptr) right_exchange_.start_gather(*right, model);
  make_block_rows(left_, model);
  right_.lay_out(space_, model, 1);
  if (left != nullptr) {
    left_exchange_.finish_gather(*left, [&](Index k, Range rows, ConstView piece) {
      copy(piece, left_[k].view().rows_of(rows));
    });
  }
  if (right != nullptr) {
    right_exchange_.finish_gather(
        *right, [&](Index k, Range rows, ConstView piece) { right_.put(k, rows.begin, piece); });
  }
}

Pass::Cut Pass::cut_among_threads() const {
  const Tiling& tiling = space_.tiling();
  if (tiling.strips() == 0) return {0, 0};
  const auto cost = [&](Cut cut) {
    const Index rows = tiling.height * divide_up(tiling.bands, cut.down);
    const Index columns = divide_up(tiling.columns, cut.across);
    return rows * columns + tubes_a_border * (rows + columns);
  };
  Cut best{1, 1};
  for (Index down = std::min<Index>(thread_count(), tiling.bands); down > 0; --down) {
    const Cut cut{down, std::min(thread_count() / down, tiling.columns)};
    if (cost(cut) < cost(best)) best = cut;
  }
  return best;
}

// A band's factors are read once a panel, so those that outgrow the cache want wider panels.
Index Pass::panel_width() const {
  const Tiling& tiling = space_.tiling();
  Index numbers = 0;
  for (const Matrix& matrix : left_) numbers += parts(matrix.field()) * matrix.columns();
  const Index least = 8 * tiling.height * numbers > panel_bytes ? 4 : 2;
  return 6 * std::clamp<Index>(panel_bytes / (48 * tiling.stride), least, 12);
}

double Pass::run(const Job& job) {
  const Cut cut = cut_among_threads();
  if (job.times_right != nullptr) {
    left_sums_.resize(cut.across);
    for (Stack& sums : left_sums_) make_block_rows(sums, left_);
  }
  if (job.times_left != nullptr) {
    right_sums_.resize(cut.down);
    for (RowTable& sums : right_sums_) sums.lay_out(space_, left_, vector_length);
  }
  const double sum = parallel_sum(cut.down * cut.across, [&](Index part) {
    return run_part(job, {part % cut.down, part / cut.down});
  });
  scatter(job);
  return sum;
}

double Pass::run_part(const Job& job, Cut part) {
  const Tiling& tiling = space_.tiling();
  const Cut cut = cut_among_threads();
  const Range bands = split({0, tiling.bands}, cut.down, part.down);
  const Range columns = split({0, tiling.columns}, cut.across, part.across);
  const Index width = panel_width();
  Band& band = workspaces_.mine().band;
  double* room =
      at_least(workspaces_.mine().panel, job.stored == nullptr ? width * tiling.stride : 0);
  double sum = 0;
  for (Index at = bands.begin; at < bands.end; ++at) {
    band.start(space_, left_, at);
    if (job.expands) band.load_weighted(left_, job.weights);
    if (job.times_left != nullptr) band.load_transposed(left_);
    for (Index first = columns.begin; first < columns.end; first += width) {
      const Range across{first, std::min(columns.end, first + width)};
      const Index strip = at * tiling.columns + first;
      if (job.expands) band.expand(right_, {room, across});
      for (Index j = 0; job.visit != nullptr && j < across.size(); ++j)
        sum += (*job.visit)(strip + j, std::span(room + j * tiling.stride, tiling.strip_size()));
      const Band::Panel<const double> panel{
          job.stored != nullptr ? job.stored->strip(strip).data() : room, across};
      for (Index k = 0; k < space_.slice_count(); ++k) {
        if (job.times_right != nullptr) band.times_right(k, panel, right_, first > columns.begin);
        if (job.times_left != nullptr)
          band.times_left(k, panel, right_sums_[part.down], at > bands.begin);
      }
    }
    if (job.times_right != nullptr) band.store_sums(left_sums_[part.across]);
  }
  return sum;
}

// A block with rows but no columns, or the reverse, has no part, and its sums are zero.
void Pass::scatter(const Job& job) {
  const auto clear = [](View piece) {
    for (Index j = 0; j < piece.columns; ++j) std::ranges::fill(piece.column(j), 0.0);
  };
  const auto fetch_left = [&](Index k, Range rows, View piece) {
    left_sums_.empty() ? clear(piece) : copy(left_sums_[0][k].view().rows_of(rows), piece);
    for (std::size_t part = 1; part < left_sums_.size(); ++part) {
      for (Index j = 0; j < piece.columns; ++j)
        combine(1, left_sums_[part][k].view().rows_of(rows).column(j), 1, piece.column(j));
    }
  };
  const auto fetch_right = [&](Index k, Range rows, View piece) {
    if (right_sums_.empty()) clear(piece);
    for (std::size_t part = 0; part < right_sums_.size(); ++part)
      right_sums_[part].get(k, rows.begin, piece, part > 0);
  };
  if (job.times_right != nullptr) left_exchange_.start_scatter(left_, fetch_left);
  if (job.times_left != nullptr) right_exchange_.start_scatter(left_, fetch_right);
  if (job.times_right != nullptr) left_exchange_.finish_scatter(fetch_left, *job.times_right);
  if (job.times_left != nullptr) right_exchange_.finish_scatter(fetch_right, *job.times_left);
}

}  // namespace tubal
