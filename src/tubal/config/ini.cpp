#include "tubal/config/ini.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <optional>

#include "tubal/core/error.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

constexpr std::string_view no_break_space = "\u00a0";
constexpr std::array<std::string_view, 9> blanks{
    " ", "\t", "\f", no_break_space, "\u2009", "\u200b", "\u202f", "\u3000", "\ufeff"};

/// Word processors pair typographic quotes differently by language, so any of a family closes it.
using QuoteFamily = std::array<std::string_view, 3>;
constexpr std::array<QuoteFamily, 5> quote_families{{{"\""},
                                                     {"'"},
                                                     {"\u201c", "\u201d", "\u201e"},
                                                     {"\u2018", "\u2019", "\u201a"},
                                                     {"\u00ab", "\u00bb"}}};

/// The length of the first of `marks` that `text` starts with; 0 if none.
template <class Marks>
std::size_t leading_mark(std::string_view text, const Marks& marks) {
  for (const std::string_view mark : marks) {
    if (text.starts_with(mark)) return mark.size();
  }
  return 0;
}

std::string_view trim_blanks(std::string_view text) {
  while (const std::size_t length = leading_mark(text, blanks)) text.remove_prefix(length);
  for (;;) {
    const auto* last = std::find_if(blanks.begin(), blanks.end(),
                                    [&](std::string_view blank) { return text.ends_with(blank); });
    if (last == blanks.end()) return text;
    text.remove_suffix(last->size());
  }
}

bool is_comment_or_empty(std::string_view text) {
  text = trim_blanks(text);
  return text.empty() || text[0] == ';' || text[0] == '#';
}

struct QuotedText {
  std::string content;
  std::string_view rest;
};

/// The quotation that `text` starts with, if any. Inside it, a doubled quote stands for one.
std::optional<QuotedText> leading_quotation(std::string_view text) {
  for (const QuoteFamily& family : quote_families) {
    const std::size_t length = leading_mark(text, family);
    if (length == 0) continue;
    std::string content;
    for (text.remove_prefix(length); !text.empty();) {
      const bool quote = leading_mark(text, family) > 0;
      if (quote) text.remove_prefix(length);
      if (quote && leading_mark(text, family) == 0) return QuotedText{content, text};
      content += text.substr(0, quote ? length : 1);
      text.remove_prefix(quote ? length : 1);
    }
    throw InputError("a quote is opened but not closed");
  }
  return std::nullopt;
}

/// Undoes the \xHH escapes of $'...'.
std::string unescape_bytes(std::string_view text) {
  std::string bytes;
  while (!text.empty()) {
    unsigned code = static_cast<unsigned char>(text[0]);
    const bool escape = text[0] == '\\';
    if (escape && (text.size() < 4 || text[1] != 'x' ||
                   std::from_chars(&text[2], text.data() + 4, code, 16).ptr != text.data() + 4)) {
      throw InputError("in $'...' a backslash must start \\xHH");
    }
    bytes += static_cast<char>(code);
    text.remove_prefix(escape ? 4 : 1);
  }
  return bytes;
}

/// The text before a comment. In a list of quoted words, the quotes stay and shield what they hold.
std::string bare_value(std::string_view text) {
  const bool quoted_words = leading_quotation(trim_blanks(text)).has_value();
  std::string value;
  for (bool word_starts = true; !text.empty();) {
    std::size_t length = leading_mark(text, blanks);
    const bool blank = length > 0;
    if (blank && leading_mark(text.substr(length), blanks) == 0 &&
        is_comment_or_empty(text.substr(length, 1))) {
      break;
    }
    if (!blank) {
      const auto word = quoted_words && word_starts ? leading_quotation(text) : std::nullopt;
      length = word ? text.size() - word->rest.size() : 1;
    }
    value += text.starts_with(no_break_space) ? " " : text.substr(0, length);
    text.remove_prefix(length);
    word_starts = blank;
  }
  return std::string(trim_blanks(value));
}

std::string parse_ini_value(std::string_view text) {
  const std::string_view trimmed = trim_blanks(text);
  const bool escaped = trimmed.starts_with("$'");
  const auto quoted = leading_quotation(trimmed.substr(escaped ? 1 : 0));
  const bool enclosed = quoted && is_comment_or_empty(quoted->rest);
  const std::string value = enclosed ? quoted->content : bare_value(text);
  if (!is_utf8(value)) throw InputError("the value is not valid UTF-8; save the file as UTF-8");
  return enclosed && escaped ? unescape_bytes(value) : value;
}

std::string parse_ini_name(std::string_view text, std::string_view role) {
  std::string name = lower_case(trim_blanks(text));
  if (name.empty()) throw InputError(fmt::format("the {} has no name", role));
  if (name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-.") != std::string::npos ||
      name.front() == '.' || name.back() == '.' || name.find("..") != std::string::npos) {
    throw InputError(fmt::format("'{}' is not a {} name: use letters, digits and underscores",
                                 printable(name), role));
  }
  return name;
}

std::string parse_ini_section(std::string_view line) {
  const std::size_t close = line.find(']');
  if (close == std::string_view::npos) throw InputError("the section's [ has no ]");
  if (!is_comment_or_empty(line.substr(close + 1))) {
    throw InputError("there is text after the section's ]; put it on a line of its own");
  }
  return parse_ini_name(line.substr(1, close - 1), "section");
}

IniEntry parse_ini_entry(std::string_view line, const std::string& section, int number) {
  const std::size_t equals = line.find('=');
  if (equals == std::string_view::npos) {
    throw InputError(
        fmt::format("expected 'key = value' or '[section]', but found '{}'", printable(line)));
  }
  const std::string key = parse_ini_name(line.substr(0, equals), "key");
  if (section.empty() && key.find('.') == std::string::npos) {
    throw InputError(fmt::format("the key '{}' comes before any [section]", key));
  }
  return {section.empty() ? key : section + "." + key, parse_ini_value(line.substr(equals + 1)),
          number};
}

/// Removes the first line from `text`, with its LF, CRLF or CR, and returns it.
std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  if (!text.empty()) text.remove_prefix(text.starts_with("\r\n") ? 2 : 1);
  return line;
}

std::string format_ini_value(const std::string& value) {
  const auto is_control = [](unsigned char byte) { return byte < ' ' || byte == 0x7f; };
  const bool escape = !is_utf8(value) || std::any_of(value.begin(), value.end(), is_control);
  const bool plain = std::all_of(value.begin(), value.end(), [](unsigned char byte) {
    return byte < 0x80 && byte != ';' && byte != '#' && byte != '"' && byte != '\'';
  });
  if (!escape && plain && trim_blanks(value) == value) return value;
  std::string text;
  for (const char character : value) {
    const auto byte = static_cast<unsigned char>(character);
    if (escape && (is_control(byte) || byte >= 0x80 || byte == '\\' || byte == '\'')) {
      text += fmt::format("\\x{:02x}", byte);
    } else {
      text.append(!escape && character == '"' ? 2 : 1, character);
    }
  }
  return escape ? "$'" + text + "'" : '"' + text + '"';
}

}  // namespace

std::vector<IniEntry> parse_ini(std::string_view bytes, const std::string& name) {
  std::vector<IniEntry> entries;
  std::map<std::string, int> first_lines;
  std::string section;
  int number = 1;
  try {
    const std::string text = decode_text(bytes);
    for (std::string_view rest = text; !rest.empty(); ++number) {
      const std::string_view line = trim_blanks(take_line(rest));
      if (line.find('\0') != std::string_view::npos) {
        throw InputError("this is not UTF-8 or UTF-16 text: it holds a zero byte");
      }
      if (is_comment_or_empty(line)) continue;
      if (line[0] == '[') {
        section = parse_ini_section(line);
        continue;
      }
      const IniEntry& entry = entries.emplace_back(parse_ini_entry(line, section, number));
      const auto [first, is_new] = first_lines.emplace(entry.key, number);
      if (!is_new) {
        throw InputError(fmt::format("{} is set twice, on line {} and on line {}", entry.key,
                                     first->second, number));
      }
    }
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}:{}: {}", name, number, error.what()));
  }
  return entries;
}

std::string format_ini(const std::vector<IniEntry>& entries) {
  std::string text;
  std::string section;
  for (const IniEntry& entry : entries) {
    const std::size_t dot = entry.key.find('.');
    if (entry.key.substr(0, dot) != section) {
      section = entry.key.substr(0, dot);
      text += fmt::format("{}[{}]\n", text.empty() ? "" : "\n", section);
    }
    text += fmt::format("{} ={}{}\n", entry.key.substr(dot + 1), entry.value.empty() ? "" : " ",
                        format_ini_value(entry.value));
  }
  return text;
}

}  // namespace tubal
