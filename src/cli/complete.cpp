#include "cli/command.hpp"

namespace tubal::cli {

Command complete_command() {
  return {"complete",
          "Fill the gaps in an image, video or array.",
          {"INPUT"},
          {{"output,o", "OUTPUT", "output.file", "where to write the result", true},
           mask_option,
           rank_option,
           dry_run_option},
          {""},
          [](const Call& call) {
            Config config;
            config.set("data.input", call.operands[0]);
            return execute(call, call.config(config));
          }};
}

}  // namespace tubal::cli
