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
  } else {
    variable.flaw = type == MAT_C_CHAR     ? "text"
                    : type == MAT_C_SPARSE ? "sparse"
                    : type == MAT_C_CELL   ? "a cell array"
                    : type == MAT_C_STRUCT ? "a struct"
                                           : "an object";
  }
  if (stored.isComplex != 0) variable.element.field = Field::complex;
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

/// matio keeps the two parts of complex data apart.
const char* part_of(const matvar_t& variable, const void* data, Index part) {
  if (variable.isComplex == 0 || data == nullptr) return static_cast<const char*>(data);
  const auto* split = static_cast<const mat_complex_split_t*>(data);
  return static_cast<const char*>(part == 0 ? split->Re : split->Im);
}

class SparseMatReader final : public SparseReader {
 public:
  SparseMatReader(std::filesystem::path path, Variable variable)
      : path_(std::move(path)), name_(variable.name) {
    // Version 4 has a matrix's size after its entries.
    if (mat_version(InputFile(path_).read(0, 128)) == MatVersion::v4)
      variable = describe_mat_variable(*load());
    if (variable.extents.size() != 2) throw InputError(damaged_mat);
    header_ = {sparse_index(static_cast<double>(variable.extents[0])),
               sparse_index(static_cast<double>(variable.extents[1])),
               check_mat_sparse(InputFile(path_), name_, MatCheck::header), variable.element.field};
  }

  std::vector<SparseEntry> read() override {
    const MatVariableHandle stored = load();
    const auto& sparse = *static_cast<const mat_sparse_t*>(stored->data);
    const Index each = parts(header_.field);
    std::vector<double> values(each * sparse.ndata);
    std::vector<double> one_part(sparse.ndata);
    for (Index part = 0; part < each && !values.empty(); ++part) {
      to_doubles(element_of(stored->data_type), part_of(*stored, sparse.data, part), one_part);
      for (Index n = 0; n < std::ssize(one_part); ++n) values[each * n + part] = one_part[n];
    }
    return compressed_entries(header_, Compressed::columns,
                              std::vector<double>(sparse.jc, sparse.jc + sparse.njc),
                              std::vector<double>(sparse.ir, sparse.ir + sparse.nir), values);
  }

 private:
  [[nodiscard]] MatVariableHandle load() const {
    check_mat_sparse(InputFile(path_), name_, MatCheck::data);
    const MatHandle file = open_mat(path_);
    MatVariableHandle stored(nullptr, Mat_VarFree);
    run_matio(damaged_mat, [&] {
      stored.reset(Mat_VarRead(file.get(), name_.c_str()));
      return stored != nullptr && stored->data != nullptr;
    });
    return stored;
  }

  /// A sparse matrix has no class of numbers, and keeps the type in which they were stored.
  static Element element_of(matio_types type) {
    const bool is_signed =
        type == MAT_T_INT8 || type == MAT_T_INT16 || type == MAT_T_INT32 || type == MAT_T_INT64;
    return {type == MAT_T_DOUBLE || type == MAT_T_SINGLE ? Element::Kind::real
            : is_signed                                  ? Element::Kind::integer
                                                         : Element::Kind::natural,
            static_cast<Index>(Mat_SizeOf(type))};
  }

  std::filesystem::path path_;
  std::string name_;
};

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
                      static_cast<double>(count_ * variable_.element.entry_bytes()),
                      variable_.warnings};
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
        return stored != nullptr && part_of(*stored, stored->data, 1) != nullptr &&
               static_cast<Index>(stored->nbytes) == count_ * element.bytes;
      });
    });
    // A run may go on from the real parts to the imaginary ones.
    const auto load = [&](Index position, std::span<double> run) {
      for (Index part = 0; part < parts(element.field); ++part) {
        const Range piece =
            intersect({position, position + std::ssize(run)}, {part * count_, (part + 1) * count_});
        if (piece.size() == 0) continue;
        to_doubles(element,
                   part_of(*stored, stored->data, part) + piece.begin % count_ * element.bytes,
                   run.subspan(piece.begin - position, piece.size()));
      }
    };
    Slabs(communicator_, description_.number_extents(), Slabs::Order::column_major,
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

/// In version 5, the values end the file, with a tag of 8 bytes before the imaginary parts.
void require_mat_values(const InputFile& file, const Buffer& values, Field field) {
  constexpr Index piece = Index{1} << 23;
  const Index size = 8 * std::ssize(values) / parts(field);
  for (Index part = 0; part < parts(field); ++part) {
    const std::string_view bytes(reinterpret_cast<const char*>(values.data()) + part * size, size);
    const Index start = file.size() + 8 - (parts(field) - part) * (size + 8);
    for (Index at = 0; at < size; at += piece) {
      if (file.read(start + at, std::min(piece, size - at)) != bytes.substr(at, piece))
        throw InputError("cannot write the file: it does not read back as it was written");
    }
  }
}

void store_mat(const std::filesystem::path& path, const std::string& name, const Extents& extents,
               Buffer& values, Field field) {
  // Version 5 opens everywhere, but MATLAB limits its variables to 2 GiB.
  const bool large = 8 * values.size() + 4096 >= std::size_t{1} << 31U;
  const bool is_complex = field == Field::complex;
  mat_complex_split_t split{values.data(), values.data() + values.size() / 2};
  std::vector<std::size_t> lengths(extents.begin(), extents.end());
  run_matio("cannot write the file; the disk may be full", [&] {
    MatHandle file(Mat_CreateVer(path.c_str(), nullptr, large ? MAT_FT_MAT73 : MAT_FT_MAT5),
                   Mat_Close);
    const MatVariableHandle variable(
        Mat_VarCreate(name.c_str(), MAT_C_DOUBLE, MAT_T_DOUBLE, static_cast<int>(lengths.size()),
                      lengths.data(), is_complex ? static_cast<void*>(&split) : values.data(),
                      MAT_F_DONT_COPY_DATA | (is_complex ? MAT_F_COMPLEX : 0)),
        Mat_VarFree);
    const bool written = file != nullptr && variable != nullptr &&
                         Mat_VarWrite(file.get(), variable.get(), MAT_COMPRESSION_NONE) == 0 &&
                         Mat_Close(file.release()) == 0;
    return written && InputFile(path).size() > 8 * std::ssize(values);
  });
  // matio does not check its writes.
  check_mat_variable(InputFile(path), name, count_entries(extents), MatCheck::header);
  if (!large) require_mat_values(InputFile(path), values, field);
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

  [[nodiscard]] std::unique_ptr<SparseReader> open_sparse(const Location& source) const override {
    if constexpr (TUBAL_WITH_HDF5 != 0) {
      if (mat_version(InputFile(source.path).read(0, 128)) == MatVersion::v73)
        return open_sparse_matlab(source);
    }
    const std::optional<Variable> found =
        choose_sparse(list_mat_variables(open_mat(source.path).get()), source.name);
    return found ? std::make_unique<SparseMatReader>(source.path, *found) : nullptr;
  }

  [[nodiscard]] bool holds_complex() const override { return true; }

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
    Buffer whole = gather_on_first(array, Slabs::Order::column_major);
    communicator.on_first([&] {
      AsideFile aside(target.path, file_size(std::ssize(whole)));
      store_mat(aside.path(), target.name.empty() ? default_variable : target.name,
                padded(array.extents), whole, array.values.field());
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
