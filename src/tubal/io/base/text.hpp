#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tubal {

/// Turns UTF-16 of either byte order, with or without its mark, into UTF-8; other bytes pass
/// unchanged. A broken character becomes a byte that is_utf8 rejects.
std::string decode_text(std::string_view bytes);

/// The reverse: UTF-8 text in the encoding that `model` has, with a mark if that has one.
std::string encode_like(std::string_view model, std::string_view text);

bool is_utf8(std::string_view text);

/// ASCII letters only, whatever the locale.
std::string lower_case(std::string_view text);

/// Text from a file, shortened and without control characters, fit for a one-line message.
std::string printable(std::string_view text);

/// Numbers parted by commas or white space; none if anything else is there.
std::vector<double> numbers_in_list(std::string_view text);

/// Orders runs of digits by value and letters without regard to case: frame2 precedes Frame10.
bool naturally_less(std::string_view a, std::string_view b);

}  // namespace tubal
