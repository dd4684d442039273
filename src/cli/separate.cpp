#include "cli/command.hpp"

namespace tubal::cli {

Command separate_command() {
  return {"separate",
          "Split an image, video or array into a clean one and outliers, and fill its gaps.",
          {"INPUT"},
          {{"output,o", "OUTPUT", "output.file", "where to write the clean array", true},
           {"outliers", "FILE", "output.outliers", "where to write the input less the output"},
           mask_option,
           rank_option,
           dry_run_option},
          {""},
          [](const Call& call) {
            Config config;
            config.set("data.input", call.operands[0]);
            config.set("data.outliers", "separate");
            return execute(call, call.config(config));
          }};
}

}  // namespace tubal::cli
