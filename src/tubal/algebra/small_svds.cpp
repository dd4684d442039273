#include "tubal/algebra/small_svds.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"

namespace tubal {

void SmallSvds::compute(const Communicator& all, const Stack& matrices) {
  for (Stack* stack : {&u_, &s_, &v_}) stack->resize(matrices.size());
  parallel_for(std::ssize(matrices), [&](Index k) {
    const Index n = matrices[k].rows();
    u_[k].resize(matrices[k].field(), n, n);
    s_[k].resize(Field::real, n, 1);
    v_[k].resize(matrices[k].field(), n, n);
    if (k % all.size() != all.process()) {
      for (Matrix* others : {&u_[k], &s_[k], &v_[k]}) others->set_zero();
      return;
    }
    thread_local Svd result;
    svd(matrices[k], result);
    copy(result.u, u_[k]);
    std::ranges::copy(result.s, s_[k].values().begin());
    copy_adjoint(result.vh, v_[k]);
  });
  sum_over(all, {&u_, &s_, &v_});
}

}  // namespace tubal
