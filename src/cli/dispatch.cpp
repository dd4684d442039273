#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <boost/program_options/value_semantic.hpp>
#include <sstream>

#include "cli/command.hpp"
#include "tubal/config/keys.hpp"
#include "tubal/core/error.hpp"
#include "tubal/experiment/record/build_info.hpp"
#include "tubal/solvers/methods.hpp"

namespace tubal::cli {
namespace {

namespace po = boost::program_options;

constexpr unsigned help_width = 100;

std::string long_name(const Option& option) { return split_text(option.name, ",").front(); }

bool takes_key(const Command& command, std::string_view key) {
  return std::ranges::any_of(command.key_prefixes,
                             [&](const std::string& p) { return key.starts_with(p); });
}

po::options_description describe_options(const Command& command) {
  po::options_description options("Options", help_width);
  for (const Option& option : command.options) {
    if (option.value == nullptr) {
      options.add_options()(option.name, option.help);
    } else {
      options.add_options()(option.name, po::value<std::string>()->value_name(option.value),
                            option.help);
    }
  }
  options.add_options()("help,h", "show this help");
  if (command.key_prefixes.empty()) return options;

  po::options_description keys("Keys, as --KEY=VALUE", help_width);
  for (const Key& key : all_keys()) {
    if (!takes_key(command, key.name)) continue;
    std::string help(key.help);
    if (!key.words.empty())
      help += fmt::format(" [{}]", fmt::join(split_text(key.words, "|"), ", "));
    if (!key.fallback.empty()) help += fmt::format(" (default {})", key.fallback);
    keys.add_options()(std::string(key.name).c_str(), po::value<std::string>()->value_name("VALUE"),
                       help.c_str());
  }
  return options.add(keys);
}

std::string method_list() {
  std::string text = "\nMethods:";
  for (const Method method : all_methods()) {
    const MethodDescriptor& each = describe(method);
    text += fmt::format("\n  {:<11}{}{}", each.name, each.summary,
                        each.needs == ProblemForm::entries ? " (completion only)"
                        : each.needs_operator              ? " (sensing only)"
                                                           : "");
  }
  return text;
}

std::string usage(const Command& command) {
  std::string line = "tubal " + command.name;
  for (const std::string& operand : command.operands) line += " " + operand;
  for (const Option& option : command.options) {
    const std::vector<std::string> names = split_text(option.name, ",");
    std::string form = names.size() > 1 ? "-" + names[1] : "--" + names[0];
    if (option.value != nullptr) form += fmt::format(" {}", option.value);
    line += option.required ? " " + form : " [" + form + "]";
  }
  return command.key_prefixes.empty() ? line : line + " [KEYS]";
}

const std::vector<Command>& commands() {
  static const std::vector all{run_command(),   complete_command(), separate_command(),
                               sense_command(), tsvd_command(),     convert_command(),
                               info_command()};
  return all;
}

const Command& command_named(const std::string& word) {
  const auto command = std::ranges::find(commands(), word, &Command::name);
  if (command != commands().end()) return *command;
  std::vector<std::string> names{"--help", "--version"};
  for (const Command& known : commands()) names.push_back(known.name);
  throw InputError(
      fmt::format("unknown command '{}'; did you mean '{}'?", word, nearest(word, names)));
}

std::string overview() {
  std::string text =
      "tubal recovers tensors of low tubal rank from some entries or linear measurements.\n\n";
  for (const Command& command : commands())
    text += fmt::format("  {}\n      {}\n", usage(command), command.summary);
  return text +
         "\nKEYS are --section.key=value; 'tubal COMMAND --help' lists them. FILE:name picks a "
         "variable.\n"
         "Run it alone, or under mpirun or srun. 'tubal --version' lists the libraries and "
         "formats.\n"
         "Exit codes: 0 finished, 1 internal error, 2 bad input, 3 diverged, 75 stopped with a "
         "checkpoint.";
}

std::string version_text() {
  const BuildInfo build = build_info();
  return fmt::format("tubal {} (revision {}, {})\nlibraries:\n  {}\nformats:\n  {}", build.version,
                     build.revision, build.compiler, fmt::join(build.libraries, "\n  "),
                     fmt::join(build.formats, "\n  "));
}

std::vector<po::option> parse(const Command& command, std::vector<std::string> arguments) {
  // "--key=" puts a key back to its default, but Boost takes an empty value only as its own word.
  for (auto word = arguments.begin(); word != arguments.end(); ++word) {
    if (!word->starts_with("--") || word->find('=') + 1 != word->size()) continue;
    word->pop_back();
    word = arguments.insert(word + 1, "");
  }
  namespace style = po::command_line_style;
  try {
    return po::command_line_parser(arguments)
        .options(describe_options(command))
        .style((style::default_style & ~style::allow_guessing) | style::long_case_insensitive)
        .allow_unregistered()
        .run()
        .options;
  } catch (const po::error& error) {
    throw InputError(fmt::format("{}; usage: {}", error.what(), usage(command)));
  }
}

/// Files a parsed option under the call's options or keys.
void take(const Command& command, const po::option& given, Call& call) {
  const std::string name = lower_case(given.string_key);
  const std::string value = given.value.empty() ? "" : given.value.front();
  const auto option = std::ranges::find(command.options, name, long_name);
  if (option != command.options.end()) {
    if (!call.options.emplace(name, value).second)
      throw InputError(fmt::format("--{} is given twice", name));
    if (option->key != nullptr) call.keys.emplace_back(option->key, value);
  } else if (takes_key(command, name) && name.find('.') != std::string::npos) {
    call.keys.emplace_back(name, value);
  } else {
    const po::options_description known = describe_options(command);
    std::vector<std::string> names;
    for (const auto& one : known.options()) names.push_back(one->long_name());
    throw InputError(fmt::format(
        "'tubal {}' has no option '{}'; did you mean '--{}'?", command.name,
        given.original_tokens.front(),
        nearest(name.substr(std::min(name.size(), name.find_first_not_of('-'))), names)));
  }
}

void require_complete(const Command& command, const Call& call) {
  if (call.operands.size() > command.operands.size()) {
    throw InputError(
        fmt::format("unexpected '{}'; usage: {}", call.operands.back(), usage(command)));
  }
  if (call.operands.size() < command.operands.size()) {
    throw InputError(fmt::format("{} is missing; usage: {}", command.operands[call.operands.size()],
                                 usage(command)));
  }
  for (const Option& option : command.options) {
    const auto sets_it = [&](const auto& key) {
      return key.first == option.key && !key.second.empty();
    };
    if (option.required && std::ranges::none_of(call.keys, sets_it)) {
      throw InputError(
          fmt::format("--{} is missing; usage: {}", long_name(option), usage(command)));
    }
  }
}

}  // namespace

Config Call::config(Config base) const {
  for (const auto& [key, value] : keys) base.set(key, value);
  return base;
}

std::optional<std::string> help_text(const std::vector<std::string>& arguments) {
  if (arguments.empty()) return std::nullopt;
  const std::string& word = arguments.front();
  if (word == "help" && arguments.size() > 1 && arguments[1] != "help")
    return help_text({arguments[1], "--help"});
  if (word == "--help" || word == "-h" || word == "help") return overview();
  if (word == "--version" || word == "-V") return version_text();
  const Command& command = command_named(word);
  if (std::ranges::count(parse(command, {arguments.begin() + 1, arguments.end()}), "help",
                         &po::option::string_key) == 0)
    return std::nullopt;
  std::ostringstream options;
  options << describe_options(command);
  return fmt::format("{}\n\n{}\n\n{}{}", usage(command), command.summary, options.str(),
                     takes_key(command, "solver.method") ? method_list() : "");
}

Exit dispatch(const Grid& grid, const std::vector<std::string>& arguments, double launched) {
  if (arguments.empty()) throw InputError("no command is given; 'tubal --help' lists them");
  const Command& command = command_named(arguments.front());
  Call call{grid, launched, {}, {}, {}};
  for (const po::option& given : parse(command, {arguments.begin() + 1, arguments.end()})) {
    given.position_key >= 0 ? call.operands.push_back(given.value.front())
                            : take(command, given, call);
  }
  require_complete(command, call);
  return command.run(call);
}

}  // namespace tubal::cli
