#include "cli/command.hpp"

namespace tubal::cli {

Command sense_command() {
  return {"sense",
          "Recover a tensor X from linear measurements y = A vec(X).",
          {},
          {{"matrix", "FILE", "sensing.matrix", "A, dense or sparse; or give sensing.operator"},
           {"measurements", "FILE", "sensing.measurements", "y: a vector, shots or k-space", true},
           {"mask", "FILE", "sensing.mask", "of sensing.operator=snapshot or fourier"},
           {"shape", "20x20x10", "data.shape", "of X, unless the operator's files give it"},
           {"output,o", "OUTPUT", "output.file", "where to write X", true},
           rank_option,
           dry_run_option},
          {""},
          [](const Call& call) { return execute(call, call.config()); }};
}

}  // namespace tubal::cli
