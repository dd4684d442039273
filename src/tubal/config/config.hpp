#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <functional>
#include <memory>

#include "tubal/io/array_view.hpp"
#include "tubal/operators/linear_operator.hpp"

namespace tubal {

/// A caller's operator, in place of the file of sensing.matrix.
struct GivenOperator {
  /// For messages.
  std::string name;
  Index height;
  Index width;
  Field field;
  /// Tells it from other operators, for checkpoints.
  std::string digest;
  /// What it will allocate on each process, and what beside that on all of them together.
  double own_bytes = 0;
  double shared_bytes = 0;
  /// Collective.
  std::function<std::unique_ptr<LinearOperator>(const Grid&, Shape)> make = {};
};

/// The settings of a run or a sweep. Every value is checked and made canonical as it is set, and
/// paths are made absolute, so a Config means the same wherever it is used.
class Config {
 public:
  /// A key with the values that a sweep gives it in turn.
  struct Axis {
    std::string key;
    std::vector<std::string> values;
  };

  /// Every key at its default.
  Config();

  /// Sets a key, or with "sweep.KEY" its list of values. Paths are relative to `base`.
  void set(const std::string& name, const std::string& typed,
           const std::filesystem::path& base = {});
  /// Gives a key that takes an input file an array instead, which must outlive the config.
  void set_view(const std::string& key, ArrayView array);
  void set_operator(GivenOperator given);
  /// Sets what the bytes of an INI file say. Errors name the file and the line.
  void merge(std::string_view bytes, const std::filesystem::path& file);

  [[nodiscard]] const std::string& text(const std::string& key) const { return values_.at(key); }
  [[nodiscard]] bool has(const std::string& key) const { return !text(key).empty(); }
  [[nodiscard]] bool is(const std::string& key, std::string_view word) const {
    return text(key) == word;
  }
  [[nodiscard]] bool is_default(const std::string& key) const;
  /// Whether the key takes a path, and has one rather than one of its words.
  [[nodiscard]] bool names_file(const std::string& key) const { return text(key).starts_with('/'); }
  /// Whether it has a file, or an array or an operator in its place.
  [[nodiscard]] bool has_array(const std::string& key) const {
    return names_file(key) || views_.contains(key) || (operator_ && key == "sensing.matrix");
  }
  [[nodiscard]] const std::optional<GivenOperator>& given_operator() const { return operator_; }
  /// Calls read(source) with that array, or else with the key's path.
  template <class Read>
  auto with_source(const std::string& key, Read read) const {
    return views_.contains(key) ? read(views_.at(key)) : read(text(key));
  }
  /// Empty where the value is a word or absent.
  [[nodiscard]] std::optional<double> number(const std::string& key) const;
  [[nodiscard]] std::optional<Index> integer(const std::string& key) const;
  [[nodiscard]] Extents lengths(const std::string& key) const;

  [[nodiscard]] const std::vector<Axis>& axes() const { return axes_; }
  [[nodiscard]] bool is_sweep() const { return !axes_.empty() || !is("sweep.trials", "1"); }
  /// The file that was merged, if any.
  [[nodiscard]] const std::filesystem::path& source() const { return source_; }

  /// Every key, as a config that gives this one back.
  [[nodiscard]] std::string to_ini() const;

 private:
  std::map<std::string, std::string> values_;
  std::map<std::string, ArrayView> views_;
  std::optional<GivenOperator> operator_;
  std::vector<Axis> axes_;
  std::filesystem::path source_;
};

}  // namespace tubal
