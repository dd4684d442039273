#include <fmt/format.h>
#include <matio.h>

#include <algorithm>
#include <cctype>

#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/hdf5_locks.hpp"
#include "tubal/io/formats/hdf5_reader.hpp"
#include "tubal/io/formats/mat_layout.hpp"
#include "tubal/io/variables.hpp"

namespace tubal {
namespace {

using MatHandle = std::unique_ptr<mat_t, int (*)(mat_t*)>;
using MatVariableHandle = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

thread_local std::string first_matio_error;

/// Runs calls that return whether they worked. matio logs some failures and goes on.
void run_matio(const char* failure, FunctionRef<bool()> calls) {
  Mat_LogInitFunc("tubal",
                  [](int level, char* message) {  // NOLINT(readability-non-const-parameter)
                    if (level <= MATIO_LOG_LEVEL_CRITICAL && first_matio_error.empty())
                      first_matio_error = message;
                  });
  first_matio_error.clear();
  const WithoutHdf5Locks unlocked;
  if (calls() && first_matio_error.empty()) return;
  // What matio passes on from HDF5 is a stack trace of several lines.
  const bool brief =
      !first_matio_error.empty() && first_matio_error.find('\n') == std::string::npos;
  throw InputError(brief ? fmt::format("{}: {}", failure, printable(first_matio_error)) : failure);
}

constexpr const char* damaged_mat = "the MAT file is damaged or truncated";

MatHandle open_mat(const std::filesystem::path& path) {
  check_mat_lengths(InputFile(path));
  MatHandle file(nullptr, Mat_Close);
  run_matio(damaged_mat, [&] {
    file.reset(Mat_Open(path.c_str(), MAT_ACC_RDONLY));
    return file != nullptr;
  });
  return file;
}

/// By the declared class: MATLAB stores doubles in a smaller type where they fit.
Variable describe_mat_variable(const matvar_t& stored) {
  Variable variable{stored.name, {}, {}, ""};
  if (stored.dims != nullptr) variable.extents.assign(stored.dims, stored.dims + stored.rank);
  const matio_classes type = stored.class_type;
  if (type >= MAT_C_DOUBLE && type <= MAT_C_UINT64) {
    // The integer classes run from int8, uint8 to int64, uint64.
    const auto whole =
        (type - MAT_C_INT8) % 2 == 0 ? Element::Kind::integer : Element::Kind::natural;
    variable.element = {type <= MAT_C_SINGLE ? Element::Kind::real : whole,
                        static_cast<Index>(Mat_SizeOfClass(type))};
    if (stored.isLogical != 0 && variable.element.bytes == 1)
      variable.element.kind = Element::Kind::boolean;
    if (stored.isComplex != 0) variable.flaw = "complex";
  } else {
    variable.flaw = type == MAT_C_CHAR     ? "text"
                    : type == MAT_C_SPARSE ? "sparse"
                    : type == MAT_C_CELL   ? "a cell array"
                    : type == MAT_C_STRUCT ? "a struct"
                                           : "an object";
  }
  return variable;
}

std::vector<Variable> list_mat_variables(mat_t* file) {
  std::vector<Variable> variables;
  run_matio(damaged_mat, [&] {
    while (const MatVariableHandle next{Mat_VarReadNextInfo(file), Mat_VarFree}) {
      // The data behind MATLAB's objects is an array without a name.
      if (next->name != nullptr && *next->name != '\0')
        variables.push_back(describe_mat_variable(*next));
    }
    return true;
  });
  return variables;
}

class MatReader : public Reader {
 public:
  MatReader(Communicator communicator, const Location& source)
      : communicator_(std::move(communicator)), path_(source.path) {
    communicator_.on_first([&] {
      file_ = open_mat(path_);
      variable_ = choose_variable(list_mat_variables(file_.get()), source.name);
      count_ = count_entries(variable_.extents);
      if (count_ > 0)
        check_mat_variable(InputFile(path_), variable_.name, count_, MatCheck::header);
      description_ = {variable_.extents, variable_.element.name(),
                      static_cast<double>(count_ * variable_.element.bytes)};
    });
    description_.broadcast(communicator_);
  }

  void read(const Placement& mine, double* values) override {
    MatVariableHandle stored(nullptr, Mat_VarFree);
    Element& element = variable_.element;
    communicator_.on_first([&] {
      check_mat_variable(InputFile(path_), variable_.name, count_, MatCheck::data);
      run_matio(damaged_mat, [&] {
        Mat_Rewind(file_.get());
        stored.reset(Mat_VarRead(file_.get(), variable_.name.c_str()));
        return stored != nullptr && stored->data != nullptr &&
               static_cast<Index>(stored->nbytes) == count_ * element.bytes;
      });
    });
    const auto load = [&](Index position, std::span<double> run) {
      to_doubles(element, static_cast<const char*>(stored->data) + position * element.bytes, run);
    };
    Slabs(communicator_, padded(description_.extents), Slabs::Order::column_major,
          Slabs::Access::first)
        .read(load, mine, values);
  }

 private:
  Communicator communicator_;
  std::filesystem::path path_;
  // These are set on the first process.
  MatHandle file_{nullptr, Mat_Close};
  Variable variable_;
  Index count_ = 0;
};

bool is_matlab_name(const std::string& name) {
  const auto is_word = [](unsigned char letter) {
    return letter < 0x80 && (std::isalnum(letter) != 0 || letter == '_');
  };
  return name.size() <= 63 && std::all_of(name.begin(), name.end(), is_word) &&
         std::isalpha(name[0]) != 0;
}

/// In version 5, the values end the file.
void require_mat_values(const InputFile& file, const Buffer& values) {
  constexpr Index piece = Index{1} << 23;
  const std::string_view bytes(reinterpret_cast<const char*>(values.data()), 8 * values.size());
  for (Index at = 0; at < std::ssize(bytes); at += piece) {
    if (file.read(file.size() - std::ssize(bytes) + at, piece) != bytes.substr(at, piece))
      throw InputError("cannot write the file: it does not read back as it was written");
  }
}

void store_mat(const std::filesystem::path& path, const std::string& name, const Extents& extents,
               Buffer& values) {
  // Version 5 opens everywhere, but MATLAB limits its variables to 2 GiB.
  const bool large = 8 * values.size() + 4096 >= std::size_t{1} << 31U;
  std::vector<std::size_t> lengths(extents.begin(), extents.end());
  run_matio("cannot write the file; the disk may be full", [&] {
    MatHandle file(Mat_CreateVer(path.c_str(), nullptr, large ? MAT_FT_MAT73 : MAT_FT_MAT5),
                   Mat_Close);
    const MatVariableHandle variable(
        Mat_VarCreate(name.c_str(), MAT_C_DOUBLE, MAT_T_DOUBLE, static_cast<int>(lengths.size()),
                      lengths.data(), values.data(), MAT_F_DONT_COPY_DATA),
        Mat_VarFree);
    const bool written = file != nullptr && variable != nullptr &&
                         Mat_VarWrite(file.get(), variable.get(), MAT_COMPRESSION_NONE) == 0 &&
                         Mat_Close(file.release()) == 0;
    return written && InputFile(path).size() > 8 * std::ssize(values);
  });
  // matio does not check its writes.
  check_mat_variable(InputFile(path), name, std::ssize(values), MatCheck::header);
  if (!large) require_mat_values(InputFile(path), values);
}

class MatFormat : public Format {
 public:
  [[nodiscard]] std::string library() const override {
    return fmt::format("matio {}.{}.{}", MATIO_MAJOR_VERSION, MATIO_MINOR_VERSION,
                       MATIO_RELEASE_LEVEL);
  }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    // HDF5's reader uses every process, and checks what matio takes on trust.
    if constexpr (TUBAL_WITH_HDF5 != 0) {
      std::string start;
      communicator.on_first([&] { start = InputFile(source.path).read(0, 128); });
      communicator.broadcast(start);
      if (mat_version(start) == MatVersion::v73)
        return make_hdf5_reader(communicator, source, Hdf5Dialect::matlab);
    }
    return std::make_unique<MatReader>(communicator, source);
  }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    if (!target.name.empty() && !is_matlab_name(target.name)) {
      throw InputError("a MATLAB name is a letter and up to 62 letters, digits and underscores");
    }
    const Index count = count_entries(extents);
    communicator.on_first([&] {
      const AsideFile trial(target.path, file_size(count));
      require_sole_variable(target, "MAT",
                            [&] { return list_mat_variables(open_mat(target.path).get()); });
    });
  }

  [[nodiscard]] double workspace(const Communicator& communicator,
                                 const Extents& extents) const override {
    return communicator.is_first() ? 8 * static_cast<double>(count_entries(extents)) : 0;
  }

  void write(const Location& target, const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    const Index count = count_entries(array.extents);
    Buffer whole = gather_on_first(array, Slabs::Order::column_major);
    communicator.on_first([&] {
      AsideFile aside(target.path, file_size(count));
      store_mat(aside.path(), target.name.empty() ? default_variable : target.name,
                padded(array.extents), whole);
      aside.commit();
    });
  }

 private:
  /// At most.
  static Index file_size(Index count) { return 8 * count + 8192; }
};

}  // namespace

const Format& mat_format() {
  static const MatFormat format;
  return format;
}

}  // namespace tubal
