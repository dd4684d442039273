#include "tubal/algebra/thin_qr.hpp"

#include <algorithm>

#include "tubal/algebra/owners.hpp"
#include "tubal/linalg/lapack.hpp"

namespace tubal {
namespace {

constexpr int most_qr_passes = 6;
// Orthogonality is lost as epsilon / independence^2.
constexpr double independent_enough = 0.3;
// Division stretches a column this dependent so far that noise of length 1e-10 is rounding to it.
constexpr double dependent = 1e-5;

}  // namespace

void ThinQr::factor(const Space& space, const Side& side, Stack& y, std::span<double> numbers) {
  for (Stack* stack : {&gram_, &pending_, &r_, &independence_}) stack->resize(y.size());
  open_.resize(y.size());
  for (std::vector<double>& flag : open_) flag.assign(1, 1);
  const auto is_open = [&](Index k) { return open_[k][0] != 0; };
  for (int pass = 0;; ++pass) {
    for_each_of(side.slices, [&](Index k) {
      inner_gram(gram_[k], y[k].columns({0, is_open(k) ? y[k].columns() : 0}));
      independence_[k].resize(Field::real, y[k].columns(), 1);
    });
    sum_to_owners(side, {&gram_});
    for_each_of(space.owned(), [&](Index k) {
      if (!is_open(k)) return;
      pending_[k].assign(gram_[k]);
      factor_gram(pending_[k], independence_[k].values());
      if (pass > 0) multiply(gram_[k], pending_[k], r_[k]);
      r_[k].assign(pass > 0 ? gram_[k] : pending_[k]);
      const auto is_good = [](double sine) { return sine >= independent_enough; };
      if (pass + 1 == most_qr_passes || std::ranges::all_of(independence_[k].values(), is_good))
        open_[k][0] = 0;
    });
    share_from_owners(space, open_, pass == 0 ? numbers : std::span<double>());
    if (std::ranges::all_of(open_, [](const auto& flag) { return flag[0] == 0; })) return;
    divide_by_pending(side, y, is_open);
    for_each_of(side.slices, [&](Index k) {
      for (Index j = 0; is_open(k) && j < y[k].columns(); ++j) {
        if (independence_[k].values()[j] > dependent) continue;
        add_random_column(y[k], k, j, side, Random(pass, Stream::probe), 1e-10);
      }
    });
  }
}

void ThinQr::divide_by_pending(const Side& side, Stack& y, FunctionRef<bool(Index)> is_due) {
  for (const Index k : side.slices)
    pending_[k].resize(y[k].field(), y[k].columns(), y[k].columns());
  send_from_owners(side, {&pending_, &independence_});
  for_each_of(side.slices, [&](Index k) {
    if (is_due(k)) divide_right(y[k], pending_[k]);
  });
}

void ThinQr::orthonormalise(const Space& space, const Side& side, Stack& y,
                            std::span<double> numbers) {
  factor(space, side, y, numbers);
  divide_by_pending(side, y, [](Index /*slice*/) { return true; });
}

}  // namespace tubal
