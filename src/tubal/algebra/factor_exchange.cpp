#include "tubal/algebra/factor_exchange.hpp"

#include "tubal/core/threads.hpp"
#include "tubal/linalg/workspace.hpp"

namespace tubal {

void FactorExchange::lay_out(const Stack& model) {
  widths_.resize(model.size());
  offsets_.resize(model.size());
  row_lengths_.assign(side_.groups, 0);
  for (Index k = 0; k < space_.slice_count(); ++k) {
    Index& length = row_lengths_[side_.owners[k].among_sharers % side_.groups];
    widths_[k] = model[k].columns();
    offsets_[k] = length;
    length += parts(space_.slices()[k].field) * widths_[k];
  }
  starts_.assign(1, 0);
  for (int sharer = 0; sharer < side_.sharers.size(); ++sharer)
    starts_.push_back(starts_.back() + message_size(sharer));
}

Index FactorExchange::message_size(int sharer) const {
  return side_.rows_of(sharer).size() * row_lengths_[sharer % side_.groups];
}

View FactorExchange::piece(double* message, int sharer, Index slice) const {
  const Index rows = side_.rows_of(sharer).size();
  return {space_.slices()[slice].field, rows, widths_[slice], rows,
          message + rows * offsets_[slice]};
}

std::span<double> FactorExchange::message_of(int sharer) {
  return std::span(messages_).subspan(starts_[sharer], message_size(sharer));
}

std::span<double> FactorExchange::received_term(int term) {
  const Index size = message_size(side_.sharers.process());
  return std::span(messages_).subspan(starts_.back() + term * size, size);
}

Range FactorExchange::block_rows(int sharer) const {
  return counted_from(side_.block, side_.rows_of(sharer));
}

void FactorExchange::for_each_other_piece(FunctionRef<void(int, Index)> visit) const {
  if (side_.sharers.size() == 1) return;
  parallel_for(space_.slice_count(), [&](Index k) {
    for (int sharer = side_.owners[k].among_sharers % side_.groups; sharer < side_.sharers.size();
         sharer += side_.groups) {
      if (sharer != side_.sharers.process()) visit(sharer, k);
    }
  });
}

void FactorExchange::start_gather(const Stack& factor, const Stack& model) {
  lay_out(model);
  const Communicator& sharers = side_.sharers;
  const int me = sharers.process();
  if (sharers.size() == 1) return;
  at_least(messages_, starts_.back());
  for_each_of(side_.slices, [&](Index k) {
    copy(factor[k].columns({0, widths_[k]}), piece(message_of(me).data(), me, k));
  });
  for (int shift = 1; shift < sharers.size(); ++shift) {
    const int peer = (me + shift) % sharers.size();
    transfers_.receive(sharers, message_of(peer), peer);
    transfers_.send(sharers, message_of(me), peer);
  }
}

void FactorExchange::finish_gather(const Stack& factor, Place place) {
  const Range mine = block_rows(side_.sharers.process());
  for_each_of(side_.slices, [&](Index k) { place(k, mine, factor[k].columns({0, widths_[k]})); });
  transfers_.wait(side_.sharers);
  for_each_other_piece([&](int sharer, Index k) {
    place(k, block_rows(sharer), piece(message_of(sharer).data(), sharer, k));
  });
}

void FactorExchange::start_scatter(const Stack& model, Fetch fetch) {
  lay_out(model);
  const Communicator& sharers = side_.sharers;
  if (sharers.size() == 1) return;
  at_least(messages_, starts_.back() + message_size(sharers.process()) * (sharers.size() - 1));
  for_each_other_piece([&](int sharer, Index k) {
    fetch(k, block_rows(sharer), piece(message_of(sharer).data(), sharer, k));
  });
  for (int shift = 1; shift < sharers.size(); ++shift) {
    const int peer = (sharers.process() + shift) % sharers.size();
    transfers_.receive(sharers, received_term(shift - 1), peer);
    transfers_.send(sharers, message_of(peer), peer);
  }
}

void FactorExchange::finish_scatter(Fetch fetch, Stack& sums) {
  const int me = side_.sharers.process();
  reshape(space_, side_, sums, [&](Index k) { return widths_[k]; });
  for_each_of(side_.slices, [&](Index k) { fetch(k, block_rows(me), sums[k]); });
  transfers_.wait(side_.sharers);
  if (side_.sharers.size() == 1) return;
  for_each_of(side_.slices, [&](Index k) {
    const std::span<double> total = sums[k].values();
    for (int term = 0; term + 1 < side_.sharers.size(); ++term) {
      const double* first = piece(received_term(term).data(), me, k).data;
      combine(1, {first, total.size()}, 1, total);
    }
  });
}

}  // namespace tubal
