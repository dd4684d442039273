#pragma once

#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <set>

#include "support/catch.hpp"
#include "tubal/io/array.hpp"

namespace tubal::test {

/// A temporary folder that all processes share. Everything is collective.
class Scratch {
 public:
  Scratch() : path_(std::filesystem::temp_directory_path() / "tubal-XXXXXX") {
    world().all().on_first([&] {
      if (mkdtemp(path_.data()) == nullptr) throw InputError("cannot make a scratch folder");
    });
    world().all().broadcast(path_);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    MPI_Barrier(world().all().handle());
    if (world().all().is_first()) std::filesystem::remove_all(path_, ignored);
  }

  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

  /// Returns the file's path.
  std::string put(const std::string& name,
                  const std::string& bytes) const {  // NOLINT(modernize-use-nodiscard)
    on_disk([&] { std::ofstream(*this / name, std::ios::binary) << bytes; });
    return *this / name;
  }

  [[nodiscard]] std::string get(const std::string& name) const {
    std::string bytes;
    on_disk([&] {
      std::ifstream file(*this / name, std::ios::binary);
      bytes.assign(std::istreambuf_iterator<char>(file), {});
    });
    world().all().broadcast(bytes);
    return bytes;
  }

  /// All that is there, hidden files too.
  [[nodiscard]] std::set<std::string> names() const {
    std::set<std::string> found;
    MPI_Barrier(world().all().handle());
    for (const auto& entry : std::filesystem::recursive_directory_iterator(path_)) {
      found.insert(entry.path().lexically_relative(path_));
    }
    MPI_Barrier(world().all().handle());
    return found;
  }

  /// Runs `work` on the first process while the others wait.
  static void on_disk(FunctionRef<void()> work) {
    MPI_Barrier(world().all().handle());
    world().all().on_first(work);
  }

 private:
  std::string path_;
};

/// Stands in for a disk that is nearly full.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) {
    getrlimit(RLIMIT_FSIZE, &earlier_);
    const rlimit limit{bytes, earlier_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  FileSizeLimit(const FileSizeLimit&) = delete;
  FileSizeLimit& operator=(const FileSizeLimit&) = delete;
  ~FileSizeLimit() { setrlimit(RLIMIT_FSIZE, &earlier_); }

 private:
  rlimit earlier_{};
};

/// Whether the format is in this build. If not, says that its test is skipped.
inline bool has_format(const std::string& name) {
  for (const std::string& line : supported_formats()) {
    if (line.starts_with(name + " ")) return true;
  }
  WARN("skipped: this build has no " << name);
  SUCCEED();
  return false;
}

inline Array make_array(const Extents& extents, const std::vector<double>& column_major,
                        const std::string& type = "float64") {
  Array array{extents, Tensor(world(), fold(extents)), type};
  array.values.fill(
      [&](Index i, Index j, Index k) { return column_major.at(array.values.position(i, j, k)); });
  return array;
}

/// Whole numbers below `top` with no pattern that a transposition would keep.
inline std::vector<double> scattered(const Extents& extents, Index top = 256) {
  std::vector<double> values(count_entries(extents));
  for (Index i = 0; i < std::ssize(values); ++i)
    values[i] = static_cast<double>((i * i * 31 + i * 7919) % 1000003 % top);
  return values;
}

/// Whether the source holds these values, where NaN equals NaN.
inline bool holds(const std::string& source, const Extents& extents,
                  const std::vector<double>& column_major,
                  Transparency transparency = Transparency::gap) {
  const Array array = read_array(world(), source, transparency);
  const std::vector<double> values = replicate(array.values);
  UNSCOPED_INFO(source << " is " << to_string(array.extents));
  return array.extents == extents &&
         std::equal(values.begin(), values.end(), column_major.begin(), column_major.end(),
                    [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); });
}

inline bool refuses_to_read(const std::string& source, const std::string& cause) {
  const std::string message = refusal([&] { read_array(world(), source); });
  UNSCOPED_INFO("the message was: " << message);
  return message.starts_with(source + ": ") &&
         message.find(cause, source.size()) != std::string::npos;
}

inline std::string from_hex(std::string_view digits) {
  std::string bytes;
  for (std::size_t at = 0; at < digits.size(); at += 2) {
    bytes += static_cast<char>(std::stoi(std::string(digits.substr(at, 2)), nullptr, 16));
  }
  return bytes;
}

}  // namespace tubal::test
