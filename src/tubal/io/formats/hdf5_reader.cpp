// Each process reads its own hyperslab through its own handle. So no HDF5 call is collective, and a
// failure on one process cannot leave the others waiting inside the library.
#include "tubal/io/formats/hdf5_reader.hpp"

#include <algorithm>
#include <array>

#include <cmath>

#include "tubal/io/formats/hdf5_file.hpp"
#include "tubal/io/probe.hpp"

namespace tubal {
namespace {

/// A name may also lead through links, which the list leaves out.
Variable find_data_set(hid_t file, const std::string& name) {
  const hid_t named = name.empty() ? -1 : H5Dopen2(file, name.c_str(), H5P_DEFAULT);
  if (named < 0) return choose_variable(list_data_sets(file), name);
  return choose_variable({describe_data_set(Hdf5Id(named), name)}, name);
}

Variable describe_for_matlab(hid_t object, const std::string& name) {
  constexpr std::array numeric{"double", "single", "logical", "int8",  "uint8", "int16",
                               "uint16", "int32",  "uint32",  "int64", "uint64"};
  const bool is_set = H5Iget_type(object) == H5I_DATASET;
  Variable variable = is_set ? describe_data_set(object, name) : Variable{name, {}, {}, "a struct"};
  std::ranges::reverse(variable.extents);
  variable.extents = padded(variable.extents);
  const std::string type = read_attribute(object, "MATLAB_class").text;
  if (H5Aexists(object, "MATLAB_sparse") > 0) {
    variable.flaw = "sparse";
  } else if (!type.empty() && std::ranges::count(numeric, type) == 0) {
    variable.flaw = type == "char"     ? "text"
                    : type == "cell"   ? "a cell array"
                    : type == "struct" ? "a struct"
                                       : "an object";
  }
  if (type == "logical") variable.element.kind = Element::Kind::boolean;
  // An empty array stores its lengths in place of values.
  if (read_attribute(object, "MATLAB_empty").numbers == std::vector{1.0}) variable.extents = {0, 0};
  return variable;
}

std::vector<Variable> list_for_matlab(hid_t file) {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5L_info_t*, void* list) -> herr_t {
    if (name[0] != '#') static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  hdf5_checked(H5Literate(file, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names));
  std::vector<Variable> variables;
  variables.reserve(names.size());
  for (const std::string& name : names)
    variables.push_back(
        describe_for_matlab(Hdf5Id(H5Oopen(file, name.c_str(), H5P_DEFAULT)), name));
  return variables;
}

/// The conventions say nothing of complex values, and only a scale means the same for both parts.
void keep_only_scale(Packing& packing, std::vector<std::string>& warnings) {
  const auto is_nan = [](double marker) { return std::isnan(marker); };
  if (packing.offset != 0 || !std::ranges::all_of(packing.markers, is_nan) ||
      std::isfinite(packing.lowest) || std::isfinite(packing.highest))
    warnings.emplace_back(
        "its values are complex, so any offset, marker or valid range is passed over");
  packing = {.element = packing.element, .scale = packing.scale};
}

/// MATLAB's sparse matrix is a group of three vectors, of which one with no entry has only `jc`.
class SparseHdf5Reader final : public SparseReader {
 public:
  SparseHdf5Reader(std::filesystem::path path, std::string name)
      : path_(std::move(path)), name_(std::move(name)) {
    const Hdf5Id file = open_hdf5(path_);
    const Hdf5Id group(H5Gopen2(file, name_.c_str(), H5P_DEFAULT));
    const std::vector<double> height = read_attribute(group, "MATLAB_sparse").numbers;
    const Variable data = describe(file, "data");
    header_ = {sparse_index(height.empty() ? -1 : height[0]),
               sparse_index(static_cast<double>(count_entries(describe(file, "jc").extents) - 1)),
               count_entries(data.extents), data.element.field};
  }

  std::vector<SparseEntry> read() override {
    const Hdf5Silence silence;
    return compressed_entries(header_, Compressed::columns, numbers_of("jc"), numbers_of("ir"),
                              numbers_of("data"));
  }

 private:
  [[nodiscard]] Variable describe(hid_t file, const std::string& part) const {
    const std::string name = name_ + "/" + part;
    if (H5Lexists(file, name.c_str(), H5P_DEFAULT) <= 0) return {name, {0}, {}, ""};
    Variable vector = describe_data_set(open_data_set(file, path_, name), name);
    require_inflatable(InputFile(path_).size(), count_entries(vector.extents));
    return vector;
  }

  [[nodiscard]] std::vector<double> numbers_of(const std::string& part) const {
    const Hdf5Id file = open_hdf5(path_);
    const Variable vector = describe(file, part);
    std::vector<double> numbers(count_entries(with_parts(vector.extents, vector.element.field)));
    if (numbers.empty()) return numbers;
    const Hdf5Id set = open_data_set(file, path_, vector.name);
    inspect_storage(set, path_, vector);
    hdf5_checked(H5Dread(set, memory_type_for(Hdf5Id(H5Dget_type(set))), H5S_ALL, H5S_ALL,
                         H5P_DEFAULT, numbers.data()));
    return numbers;
  }

  std::filesystem::path path_;
  std::string name_;
};

class Hdf5Reader : public Reader {
 public:
  Hdf5Reader(Communicator communicator, const Location& source, Hdf5Dialect dialect)
      : communicator_(std::move(communicator)),
        path_(source.path),
        is_reversed_(dialect == Hdf5Dialect::matlab) {
    communicator_.on_first([&] {
      probe_file(source);
      inspect(source.name);
    });
    description_.broadcast(communicator_);
    chunk_.broadcast(communicator_);
    packing_.broadcast(communicator_);
    communicator_.broadcast(name_);

    // Whole chunks at a time, so that none is inflated over and over.
    const Extents extents = padded(stored_extents());
    const Index row = std::max<Index>(1, count_entries(extents) / std::max<Index>(1, extents[0]));
    rows_at_once_ = round_up(std::clamp<Index>((Index{1} << 22) / row, 1, 64), chunk_.extents[0]);
    const Index piece = std::min(std::min(rows_at_once_, extents[0]) * row,
                                 divide_up(count_entries(extents), communicator_.size()));
    description_.workspace = 8 * static_cast<double>(parts(description_.field()) *
                                                     (piece + count_entries(chunk_.extents)));
  }

  void read(const Placement& mine, double* values) override {
    Placement stored = mine;
    if (is_reversed_) {
      const Index axes = std::ssize(description_.extents);
      std::reverse(stored.box.begin(), stored.box.begin() + axes);
      std::reverse(stored.strides.begin(), stored.strides.begin() + axes);
    }
    communicator_.agree([&] {
      if (count_entries(extents_of(mine.box)) > 0) read_stored(stored, values);
    });
  }

 private:
  [[nodiscard]] Extents stored_extents() const {
    const Extents& extents = description_.extents;
    return is_reversed_ ? Extents(extents.rbegin(), extents.rend()) : extents;
  }

  void inspect(const std::string& name) {
    const Hdf5Silence silence;
    const Hdf5Id file = open_hdf5(path_);
    const Variable variable = is_reversed_ ? choose_variable(list_for_matlab(file), name)
                                           : find_data_set(file, hdf5_path(name));
    name_ = variable.name;
    const Hdf5Id set = open_data_set(file, path_, name_);
    const Variable stored = describe_data_set(set, name_);
    if (is_reversed_ && stored.extents.size() < 2 && count_entries(variable.extents) > 1)
      throw InputError("'" + name_ + "' has one axis, which no MATLAB array has");
    Storage storage = inspect_storage(set, path_, stored);
    packing_ = packing_by_attributes(
        variable.element, [&](const char* key) { return read_attribute(set, key); },
        storage.warnings);
    if (variable.element.field == Field::complex) keep_only_scale(packing_, storage.warnings);
    description_ = {variable.extents, packing_.type(), 0, storage.warnings};
    std::ranges::copy(variable.warnings, std::back_inserter(description_.warnings));
    chunk_.extents = storage.chunk;
  }

  /// `mine` has the file's order of axes.
  void read_stored(const Placement& mine, double* values) const {
    const Hdf5Silence silence;
    const Hdf5Id file = open_hdf5(path_);
    const Hdf5Id set = open_data_set(file, path_, name_);
    // This node may not see the other files that the first did.
    if (H5Pget_layout(Hdf5Id(H5Dget_create_plist(set))) != H5D_CHUNKED)
      inspect_storage(set, path_, describe_data_set(set, name_));
    Buffer piece;
    const Range rows = mine.box[0];
    for (Index top = rows.begin - rows.begin % rows_at_once_; top < rows.end;
         top += rows_at_once_) {
      Box box = mine.box;
      box[0] = intersect(rows, {top, top + rows_at_once_});
      read_box(set, box, piece);
      packing_.unpack(piece);
      copy_overlap(Placement::row_major(box), piece.data(), mine, values);
    }
  }

  static void read_box(hid_t set, const Box& box, Buffer& piece) {
    std::vector<hsize_t> start;
    std::vector<hsize_t> count;
    for (const Range range : box) {
      start.push_back(range.begin);
      count.push_back(range.size());
    }
    const Hdf5Id stored(H5Dget_space(set));
    const int axes = H5Sget_simple_extent_ndims(stored);
    if (axes > 0) {
      hdf5_checked(H5Sselect_hyperslab(stored, H5S_SELECT_SET, start.data(), nullptr, count.data(),
                                       nullptr));
    }
    piece.resize(count_entries(extents_of(box)));
    const Hdf5Id packed(H5Screate_simple(std::max(axes, 1), count.data(), nullptr));
    hdf5_checked(H5Dread(set, memory_type_for(Hdf5Id(H5Dget_type(set))), packed, stored,
                         H5P_DEFAULT, piece.data()));
  }

  Communicator communicator_;
  std::filesystem::path path_;
  bool is_reversed_;
  std::string name_;
  Description chunk_;
  Packing packing_;
  Index rows_at_once_ = 1;
};

}  // namespace

std::unique_ptr<Reader> make_hdf5_reader(const Communicator& communicator, const Location& source,
                                         Hdf5Dialect dialect) {
  return std::make_unique<Hdf5Reader>(communicator, source, dialect);
}

std::unique_ptr<SparseReader> open_sparse_matlab(const Location& source) {
  probe_file(source);
  const Hdf5Silence silence;
  const std::optional<Variable> found =
      choose_sparse(list_for_matlab(open_hdf5(source.path)), source.name);
  return found ? std::make_unique<SparseHdf5Reader>(source.path, found->name) : nullptr;
}

}  // namespace tubal
