#include "cli/command.hpp"

namespace tubal::cli {

Command sense_command() {
  return {"sense",
          "Recover a tensor X from linear measurements y = A vec(X).",
          {},
          {{"matrix", "FILE", "sensing.matrix", "A, of M rows; or give sensing.operator"},
           {"measurements", "FILE", "sensing.measurements", "y", true},
           {"shape", "20x20x10", "data.shape", "of X", true},
           {"output,o", "OUTPUT", "output.file", "where to write X", true},
           rank_option,
           dry_run_option},
          {""},
          [](const Call& call) { return execute(call, call.config()); }};
}

}  // namespace tubal::cli
