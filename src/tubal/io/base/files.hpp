#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace tubal {

// None of these is collective. Each throws InputError naming the file and the cause.

std::string read_text(const std::filesystem::path& path);

/// Writes aside, flushes to disk and renames, so that the file is either the old or the new one.
void write_text(const std::filesystem::path& path, std::string_view text);

}  // namespace tubal
