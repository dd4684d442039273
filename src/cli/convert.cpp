#include "cli/command.hpp"
#include "tubal/experiment/record/console.hpp"
#include "tubal/experiment/record/outputs.hpp"
#include "tubal/io/array.hpp"

namespace tubal::cli {
namespace {

Exit convert(const Call& call) {
  const std::string& input = call.operands[0];
  const std::string& output = call.operands[1];
  require_not_input(call.grid.all(), output, {input});
  const Array array = read_array(
      call.grid, input, call.options.contains("alpha") ? Transparency::channel : Transparency::gap);
  check_writable(call.grid.all(), output, array.extents, array.source, array.values.field());
  const std::string caveat = write_caveat(output, array);
  write_array(output, array);
  Console console(call.grid.all(), "none");
  for (const std::string& warning : array.warnings) console.warn(warning);
  if (!caveat.empty()) console.warn(caveat);
  return Exit::finished;
}

}  // namespace

Command convert_command() {
  return {"convert",
          "Copy an array to the format of OUTPUT's extension.",
          {"INPUT", "OUTPUT"},
          {{"alpha", nullptr, nullptr, "keep alpha as a channel; else transparent pixels are NaN"}},
          {},
          convert};
}

}  // namespace tubal::cli
