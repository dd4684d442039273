#include "tubal/algebra/factor_planes.hpp"

#include <algorithm>
#include <numeric>

namespace tubal {

FactorPlanes::FactorPlanes(const Space& space, const Side& side, Index width)
    : space_(space),
      side_(side),
      width_(width),
      rows_(split(side.block, side.sharers.size(), side.sharers.process())),
      values_(rows_.size() * width * space.planes()) {}

void FactorPlanes::for_each_piece(Form mine, FunctionRef<void(int, Index, Range)> visit) const {
  const int me = side_.sharers.process();
  for (int peer = 0; peer < side_.sharers.size(); ++peer) {
    const int holder = mine == Form::stack ? me : peer;
    const Range rows = intersect(side_.rows_of(holder), split(side_.block, side_.sharers.size(),
                                                              mine == Form::stack ? peer : me));
    for (Index k = 0; k < space_.slice_count() && rows.size() > 0; ++k) {
      if (side_.holds(k, holder)) visit(peer, k, rows);
    }
  }
}

void FactorPlanes::move(Form from, const Stack& model, Copy pack, Copy unpack) {
  const Form to = from == Form::stack ? Form::planes : Form::stack;
  const auto size = [&](Index k, Range rows) {
    return parts(model[k].field()) * rows.size() * model[k].columns();
  };
  const auto make_room = [&](Form form, std::vector<Index>& counts, Buffer& box) {
    counts.assign(side_.sharers.size(), 0);
    for_each_piece(form, [&](int peer, Index k, Range rows) { counts[peer] += size(k, rows); });
    box.resize(std::reduce(counts.begin(), counts.end()));
  };
  const auto copy_pieces = [&](Form form, double* next, Copy copy) {
    for_each_piece(form, [&](int /*peer*/, Index k, Range rows) {
      copy(k, rows, {model[k].field(), rows.size(), model[k].columns(), rows.size(), next});
      next += size(k, rows);
    });
  };
  make_room(from, sent_, outbox_);
  make_room(to, received_, inbox_);
  copy_pieces(from, outbox_.data(), pack);
  side_.sharers.exchange(outbox_.data(), sent_, inbox_.data(), received_);
  copy_pieces(to, inbox_.data(), unpack);
}

double* FactorPlanes::corner(Index slice, Range rows) {
  return values_.data() + space_.slices()[slice].plane * rows_.size() * width_ +
         (rows.begin - rows_.begin);
}

void FactorPlanes::take(const Stack& factor) {
  move(
      Form::stack, factor,
      [&](Index k, Range rows, View piece) {
        copy(factor[k].view().rows_of(counted_from(side_.held_rows(k), rows)), piece);
      },
      [&](Index k, Range rows, View piece) {
        to_planes(piece, corner(k, rows), rows_.size(), rows_.size() * width_);
      });
}

void FactorPlanes::give(Stack& factor) {
  move(
      Form::planes, factor,
      [&](Index k, Range rows, View piece) {
        from_planes(corner(k, rows), rows_.size(), rows_.size() * width_, piece);
      },
      [&](Index k, Range rows, View piece) {
        copy(piece, factor[k].view().rows_of(counted_from(side_.held_rows(k), rows)));
      });
}

void to_planes(ConstView matrix, double* planes, Index stride, Index plane_size) {
  for (Index part = 0; part < parts(matrix.field); ++part) {
    for (Index j = 0; j < matrix.columns; ++j) {
      double* column = planes + part * plane_size + j * stride;
      for (Index i = 0; i < matrix.rows; ++i) column[i] = matrix.at(i, j)[part];
    }
  }
}

void from_planes(const double* planes, Index stride, Index plane_size, View matrix) {
  for (Index part = 0; part < parts(matrix.field); ++part) {
    for (Index j = 0; j < matrix.columns; ++j) {
      const double* column = planes + part * plane_size + j * stride;
      for (Index i = 0; i < matrix.rows; ++i) matrix.at(i, j)[part] = column[i];
    }
  }
}

void archive(Archive& to, const std::string& name, const Space& space, const Side& side,
             Stack& factor) {
  factor.resize(space.slice_count());
  std::vector<double> widths;
  for (const Matrix& matrix : factor) widths.push_back(static_cast<double>(matrix.columns()));
  to.list(name + ".widths", widths);
  reshape(space, side, factor, [&](Index k) { return static_cast<Index>(widths.at(k)); });

  const auto widest = static_cast<Index>(std::ranges::max(widths));
  FactorPlanes planes(space, side, widest);
  if (!to.restoring()) planes.take(factor);
  to.block(name, {side.length, widest, space.planes()}, planes.box(), planes.values());
  if (to.restoring()) planes.give(factor);
}

}  // namespace tubal
