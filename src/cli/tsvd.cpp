#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "cli/command.hpp"
#include "tubal/algebra/t_product.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/experiment/load/gaps.hpp"
#include "tubal/experiment/record/console.hpp"
#include "tubal/experiment/record/outputs.hpp"

namespace tubal::cli {
namespace {

constexpr std::array factor_files{"U.npy", "S.npy", "V.npy"};

void write_factors(const std::filesystem::path& folder, TSvd factors, const Axes& axes) {
  const std::array tensors{&factors.u, &factors.s, &factors.v};
  for (std::size_t which = 0; which < tensors.size(); ++which) {
    Extents extents = axes.working();
    extents[0] = tensors[which]->shape().n1;
    extents[1] = tensors[which]->shape().n2;
    write_array(folder / factor_files[which], {extents, std::move(*tensors[which])});
  }
}

std::optional<double> tolerance_of(const Call& call) {
  const auto given = call.options.find("tolerance");
  if (given == call.options.end()) return std::nullopt;
  char* end = nullptr;
  const double value = std::strtod(given->second.c_str(), &end);
  if (given->second.empty() || *end != '\0' || !(value >= 0 && value < 1))
    throw InputError(fmt::format(
        "--tolerance is '{}', but must be a relative error from 0 to below 1", given->second));
  return value;
}

TSvd compress(const Tensor& x, double tolerance, const Transform& transform, Console& console) {
  CompressedTSvd found = compressed_t_svd(x, tolerance, transform);
  console.say(fmt::format("slice ranks: {}", fmt::join(found.slice_ranks, " ")));
  const Index numbers = parts(x.field()) * x.shape().size();
  console.say(fmt::format(
      "{} numbers stored, {:.3g}% of the tensor's {}", found.numbers_stored,
      100 * static_cast<double>(found.numbers_stored) / static_cast<double>(numbers), numbers));
  return std::move(found.factors);
}

Exit decompose(const Call& call) {
  const Communicator& all = call.grid.all();
  const Config config = call.config();
  const std::string& input = call.operands[0];
  const std::string& output = config.text("output.file");
  const std::vector<std::string> inputs{input, config.text("solver.transform")};
  set_threads(config);
  Array array = read_array(call.grid, input);
  require_whole(array.values, input, "; fill them with 'tubal complete' first");
  const Axes axes(array.extents, config.integer("solver.tube_axis").value_or(3));
  const Transform transform = Inputs(call.grid, config).read_transform(axes);
  const Tensor x = axes.to_working(std::move(array.values));
  const SolverOptions options = solver_options(config, axes);
  const bool is_full = call.options.contains("full");
  const std::optional<double> tolerance = tolerance_of(call);
  if (is_full && options.rank) throw InputError("give --full or --rank, not both");
  if (tolerance && (is_full || options.rank))
    throw InputError("give --tolerance without --full or --rank");

  if (!output.empty()) {
    require_not_input(all, output, inputs);
    check_writable(all, output, array.extents, array.source, x.field());
  }
  const auto folder = call.options.find("factors");
  if (folder != call.options.end()) {
    for (const char* file : factor_files)
      require_not_input(all, folder->second + "/" + file, inputs);
    make_folder(all, folder->second);
  }

  Console console(all, "none");
  TSvd factors =
      tolerance ? compress(x, *tolerance, transform, console)
      : is_full ? full_t_svd(x, transform)
                : truncated_t_svd(x, options.rank.value_or(std::min(x.shape().n1, x.shape().n2)),
                                  transform, options.svd.method);
  const Index rank = std::min(factors.s.shape().n1, factors.s.shape().n2);
  Tensor kept = t_product(t_product(factors.u, factors.s, transform),
                          transpose(factors.v, transform), transform);
  const double size = norm(x);
  console.say(fmt::format("{} tensor: {} singular tubes kept, tubal rank {}, relative error {:.3e}",
                          to_string(array.extents), rank, tubal_rank(factors.s, transform),
                          size > 0 ? distance(x, kept) / size : 0));
  if (output.empty() && folder == call.options.end())
    console.say("nothing is written without -o or --factors");
  if (folder != call.options.end()) write_factors(folder->second, std::move(factors), axes);
  if (output.empty()) return Exit::finished;
  const Array approximation{array.extents, axes.to_user(std::move(kept)), array.type, array.format,
                            array.source};
  const std::string caveat = write_caveat(output, approximation);
  write_array(output, approximation);
  if (!caveat.empty()) console.warn(caveat);
  return Exit::finished;
}

}  // namespace

Command tsvd_command() {
  return {
      "tsvd",
      "Take the t-SVD X = U * S * V^T, or the best approximation of tubal rank R.",
      {"INPUT"},
      {{"rank", "R", "solver.rank", "how many singular tubes to keep; else all"},
       {"tolerance", "E", nullptr, "keep the fewest singular values that meet this relative error"},
       {"output,o", "OUTPUT", "output.file", "where to write the approximation"},
       {"factors", "DIR", nullptr, "where to write U.npy, S.npy and V.npy"},
       {"full", nullptr, nullptr, "make U and V square"}},
      {"solver.rank", "solver.svd", "solver.transform", "solver.tube_axis", "output.file",
       "run.threads"},
      decompose};
}

}  // namespace tubal::cli
