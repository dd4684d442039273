#include "cli/command.hpp"

namespace tubal::cli {

Command separate_command() {
  return {"separate",
          "Split an image, video or array into a clean one and outliers, and fill its gaps.",
          {"INPUT"},
          {{"output,o", "OUTPUT", "output.file", "where to write the clean array", true},
           {"outliers", "FILE", "output.outliers", "where to write the input less the output"},
           {"mask", "FILE", "data.mask", "nonzero where observed, unless data.mask_marks=missing"},
           {"rank", "R", "solver.rank", "the largest tubal rank; without it, the data decides"},
           {"dry-run", nullptr, nullptr, "say how much memory is needed, and stop"}},
          {""},
          [](const Call& call) {
            Config config;
            config.set("data.input", call.operands[0]);
            config.set("data.outliers", "separate");
            return execute(call, call.config(config));
          }};
}

}  // namespace tubal::cli
