#include "cli/command.hpp"

namespace tubal::cli {

Command complete_command() {
  return {"complete",
          "Fill the gaps in an image, video or array.",
          {"INPUT"},
          {{"output,o", "OUTPUT", "output.file", "where to write the result", true},
           {"mask", "FILE", "data.mask", "nonzero where observed, unless data.mask_marks=missing"},
           {"rank", "R", "solver.rank", "the largest tubal rank; without it, the data decides"},
           {"dry-run", nullptr, nullptr, "say how much memory is needed, and stop"}},
          {""},
          [](const Call& call) {
            Config config;
            config.set("data.input", call.operands[0]);
            return execute(call, call.config(config));
          }};
}

}  // namespace tubal::cli
