// Every process reads its slabs through its own handle, and the first writes. An output that has a
// NetCDF source is a copy of that file, with the one variable's values changed.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <netcdf.h>

#include <optional>

#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/netcdf_layout.hpp"
#include "tubal/io/formats/netcdf_variable.hpp"
#include "tubal/io/probe.hpp"

namespace tubal {
namespace {

class NetcdfReader : public Reader {
 public:
  NetcdfReader(Communicator communicator, Location source)
      : communicator_(std::move(communicator)), source_(std::move(source)) {
    communicator_.on_first([&] {
      probe_file(source_);
      const NetcdfFile file(source_.path, NetcdfFile::Mode::read);
      file.require_whole(InputFile(source_.path).size());
      const NetcdfVariable stored(file, source_.name);
      description_ = {stored.variable().extents, stored.packing().type(), 0, stored.warnings()};
    });
    description_.broadcast(communicator_);
  }

  void read(const Placement& mine, double* values) override {
    std::optional<NetcdfFile> file;
    std::optional<NetcdfVariable> stored;
    communicator_.agree(
        [&] { stored.emplace(file.emplace(source_.path, NetcdfFile::Mode::read), source_.name); });
    Slabs(communicator_, padded(description_.extents), Slabs::Order::row_major)
        .read([&](Index position, std::span<double> run) { stored->read(position, run); }, mine,
              values);
  }

  [[nodiscard]] std::vector<AxisLabel> labels() const override {
    const NetcdfFile file(source_.path, NetcdfFile::Mode::read);
    return NetcdfVariable(file, source_.name).labels();
  }

 private:
  Communicator communicator_;
  Location source_;
};

struct NetcdfModel {
  Location source;
  Packing packing;
  std::vector<std::string> uncopied;
};

/// The source, if the array still has its extents.
std::optional<NetcdfModel> netcdf_model(const Array& array) {
  const std::optional<Location> source = source_of(array, "NetCDF");
  if (!source) return std::nullopt;
  const NetcdfFile file(source->path, NetcdfFile::Mode::read);
  const NetcdfVariable stored(file, source->name);
  if (stored.variable().extents != array.extents) return std::nullopt;
  return NetcdfModel{
      {source->path, stored.variable().name}, stored.packing(), uncopied_variables(file.id())};
}

Index plain_netcdf_size(const Extents& extents) { return 8 * count_entries(extents) + 65536; }

/// An output, on the process that writes it.
class NetcdfWriter {
 public:
  NetcdfWriter(const Location& target, const Array& array) : name_(target.name) {
    const std::optional<NetcdfModel> model = netcdf_model(array);
    is_copy_ = model && !array.is_difference;
    aside_.emplace(target.path, (model ? InputFile(model->source.path).size() : 0) +
                                    (is_copy_ ? 0 : plain_netcdf_size(array.extents)));
    if (is_copy_) {
      open_copy(model->source);
      return;
    }
    file_.emplace(aside_->path(), NetcdfFile::Mode::create);
    if (model) {
      const NetcdfFile source(model->source.path, NetcdfFile::Mode::read);
      lay_out_netcdf_like(*file_, source, NetcdfVariable(source, model->source.name).entries());
    } else {
      lay_out_netcdf(*file_, name_, array.extents);
    }
    stored_.emplace(*file_, model ? model->source.name : "");
    stored_->entries().set_extents(array.extents);
  }

  void store(Index position, std::span<const double> run) {
    is_copy_ ? stored_->update(position, run) : stored_->write(position, run);
  }

  void commit() {
    stored_->hide_quantisation(false);
    stored_->update_actual_range();
    stored_->rename(name_);
    file_->close();
    stored_->verify(NetcdfFile(aside_->path(), NetcdfFile::Mode::read));
    aside_->commit();
  }

 private:
  void open_copy(const Location& source) {
    aside_->copy_from(source.path);
    const auto open = [&] {
      stored_.emplace(file_.emplace(aside_->path(), NetcdfFile::Mode::update), source.name);
    };
    open();
    if (!stored_->hide_quantisation(true)) return;
    file_->close();
    open();
  }

  std::string name_;
  bool is_copy_ = false;
  std::optional<AsideFile> aside_;
  std::optional<NetcdfFile> file_;
  std::optional<NetcdfVariable> stored_;
};

class NetcdfFormat : public Format {
 public:
  [[nodiscard]] std::string library() const override {
    const std::string_view banner = nc_inq_libvers();  // "4.9.0 of ..."
    return std::string("libnetcdf ").append(banner.substr(0, banner.find(' ')));
  }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return std::make_unique<NetcdfReader>(communicator, source);
  }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    communicator.on_first([&] {
      const AsideFile trial(target.path, plain_netcdf_size(extents));
      NetcdfFile file(trial.path(), NetcdfFile::Mode::create);
      lay_out_netcdf(file, target.name, Extents(extents.size(), 1));
      file.close();
      require_sole_variable(target, "NetCDF", [&] {
        return NetcdfFile(target.path, NetcdfFile::Mode::read).variables();
      });
    });
  }

  void write(const Location& target, const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    std::optional<NetcdfWriter> writer;
    communicator.on_first([&] { writer.emplace(target, array); });
    write_runs(array, Slabs::Order::row_major, Slabs::Access::first,
               [&](Index position, std::span<double> run) { writer->store(position, run); });
    communicator.on_first([&] { writer->commit(); });
  }

  [[nodiscard]] std::string caveat(const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    Packing packing;
    std::string loss;
    communicator.on_first([&] {
      const std::optional<NetcdfModel> model = netcdf_model(array);
      if (model) packing = model->packing;
      if (!model || model->uncopied.empty()) return;
      loss = fmt::format("the input's variables of its own types are left out: {}",
                         printable(fmt::format("{}", fmt::join(model->uncopied, ", "))));
    });
    communicator.broadcast(loss);
    packing.broadcast(communicator);
    return array.is_difference ? loss : packing_caveat(array, {&packing, 1});
  }
};

}  // namespace

const Format& netcdf_format() {
  static const NetcdfFormat format;
  return format;
}

}  // namespace tubal
