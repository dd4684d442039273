#include "tubal/io/checkpoint.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <optional>

#include "tubal/io/base/element.hpp"
#include "tubal/io/base/shared_file.hpp"
#include "tubal/io/base/slabs.hpp"
#include "tubal/io/checkpoint_file.hpp"
#include "tubal/io/format.hpp"

namespace tubal {
namespace {

constexpr const char* newest_checkpoint = "checkpoint.bin";
constexpr const char* previous_checkpoint = "checkpoint.previous.bin";

Placement block_placement(const Box& box, std::span<const double> values) {
  if (count_entries(extents_of(box)) != std::ssize(values)) {
    throw std::invalid_argument("a checkpoint block's values do not fill its box");
  }
  return Placement::column_major(box.empty() ? Box{{0, 1}} : box);
}

class CheckpointWriter : public Archive {
 public:
  CheckpointWriter(const Communicator& communicator, const SharedAsideFile& aside,
                   const SharedFile& file, const CheckpointStore::Identity& identity)
      : communicator_(communicator), aside_(aside), file_(file), contents_{identity, {}} {}

  [[nodiscard]] bool restoring() const override { return false; }

  void list(const std::string& name, std::vector<double>& values) override {
    const Index start = reserve(name, {std::ssize(values)});
    communicator_.on_first([&] { put(start, values.data(), std::ssize(values)); });
  }

  void block(const std::string& name, const Extents& extents, const Box& box,
             std::span<double> values) override {
    const Index start = reserve(name, extents);
    Slabs(communicator_, padded(extents, 1), Slabs::Order::column_major)
        .write(block_placement(box, values), values.data(),
               [&](Index position, std::span<double> run) {
                 put(start + position, run.data(), std::ssize(run));
               });
  }

  void finish() {
    const std::string table = contents_.encode();
    const Index position = end_;
    grow(std::ssize(table) / 8 + 1);
    communicator_.on_first([&] {
      put(0, checkpoint_header(end_, position).data(), checkpoint_header_words);
      put(position, table.data(), std::ssize(table) / 8);
    });
    const std::uint64_t total = communicator_.sum_bits(checksum_);
    communicator_.on_first([&] { file_.write_at(8 * (end_ - 1), &total, 8); });
  }

 private:
  Index reserve(const std::string& name, const Extents& extents) {
    const Index start = end_;
    if (!contents_.items.try_emplace(name, CheckpointContents::Item{start, extents}).second) {
      throw std::invalid_argument("a checkpoint lists '" + name + "' twice");
    }
    grow(count_entries(extents));
    return start;
  }

  void grow(Index words) {
    communicator_.on_first([&] { require_room(aside_.path(), 8 * (end_ + words), 8 * end_); });
    end_ += words;
  }

  void put(Index position, const void* words, Index count) {
    checksum_ += checksum_part(position, words, count);
    file_.write_at(8 * position, words, 8 * count);
  }

  const Communicator& communicator_;
  const SharedAsideFile& aside_;
  const SharedFile& file_;
  CheckpointContents contents_;
  Index end_ = checkpoint_header_words;
  std::uint64_t checksum_ = 0;  // of what this process wrote
};

class CheckpointReader : public Archive {
 public:
  /// Throws InputError if the file is damaged.
  CheckpointReader(const Communicator& communicator, const std::filesystem::path& path)
      : communicator_(communicator), path_(path) {
    std::string header;
    communicator_.on_first([&] {
      const InputFile file(path);
      header = file.read(0, 8 * checkpoint_header_words);
      if (!header.starts_with(checkpoint_magic)) throw InputError("it does not start as one");
      if (file.size() % 8 != 0 ||
          unsigned_at(header, 16, 8) != static_cast<std::uint64_t>(file.size() / 8)) {
        throw InputError("it is truncated, or its length is wrong");
      }
    });
    communicator_.broadcast(header);
    communicator_.agree([&] { file_.emplace(path, SharedFile::Mode::read); });
    const auto last = static_cast<Index>(unsigned_at(header, 16, 8)) - 1;
    verify(last);
    format_ = unsigned_at(header, 8, 8);
    if (format_ > checkpoint_format) return;
    const auto table = static_cast<Index>(unsigned_at(header, 24, 8));
    if (table < checkpoint_header_words || table > last) throw InputError("it has no contents");
    contents_ = CheckpointContents::decode(share(table, last - table), table);
  }

  void require_match(const CheckpointStore::Identity& identity,
                     const CheckpointStore::Upgrade& upgrade) {
    if (format_ > checkpoint_format) {
      refuse(fmt::format("it has format {}, newer than this build's {}; use a later release",
                         format_, checkpoint_format));
    }
    if (format_ < checkpoint_format && upgrade)
      contents_.identity = upgrade(contents_.identity, static_cast<Index>(format_));
    const auto shown = [](const CheckpointStore::Identity& side, const std::string& key) {
      return side.contains(key) ? "'" + side.at(key) + "'" : "not set";
    };
    CheckpointStore::Identity keys = identity;
    keys.insert(contents_.identity.begin(), contents_.identity.end());
    for (const auto& [key, value] : keys) {
      if (shown(identity, key) == shown(contents_.identity, key)) continue;
      refuse(fmt::format("it belongs to another run: {} was {} and is now {}", key,
                         shown(contents_.identity, key), shown(identity, key)));
    }
  }

  [[nodiscard]] bool restoring() const override { return true; }
  [[nodiscard]] bool has(const std::string& name) const override {
    return contents_.items.contains(name);
  }

  void list(const std::string& name, std::vector<double>& values) override {
    const CheckpointContents::Item& item = find(name);
    if (item.extents.size() != 1) refuse(fmt::format("'{}' is not a list", name));
    values.resize(item.extents[0]);
    naming(path_, [&] { to_doubles({}, share(item.position, item.extents[0]).data(), values); });
  }

  void block(const std::string& name, const Extents& extents, const Box& box,
             std::span<double> values) override {
    const CheckpointContents::Item& item = find(name);
    if (item.extents != extents) {
      refuse(fmt::format("'{}' is {} there, but {} in this run", name, to_string(item.extents),
                         to_string(extents)));
    }
    const auto load = [&](Index position, std::span<double> run) {
      file_->read_at(8 * (item.position + position), run.data(), 8 * std::ssize(run));
    };
    naming(path_, [&] {
      Slabs(communicator_, padded(extents, 1), Slabs::Order::column_major)
          .read(load, block_placement(box, values), values.data());
    });
  }

 private:
  /// Each process sums its part of the words before the last, and the first takes that one away.
  void verify(Index last) const {
    constexpr Index piece = Index{1} << 17;
    const Range mine = split({0, last}, communicator_.size(), communicator_.process());
    std::vector<std::uint64_t> words(std::min(piece, mine.size()));
    std::uint64_t sum = 0;
    std::uint64_t stored = 0;
    communicator_.agree([&] {
      for (Index position = mine.begin; position < mine.end; position += piece) {
        const Index count = std::min(piece, mine.end - position);
        file_->read_at(8 * position, words.data(), 8 * count);
        sum += checksum_part(position, words.data(), count);
      }
      if (communicator_.is_first()) file_->read_at(8 * last, &stored, 8);
    });
    if (communicator_.sum_bits(sum - stored) != 0) throw InputError("its checksum is wrong");
  }

  /// Words that the first process reads for all.
  [[nodiscard]] std::string share(Index position, Index count) const {
    std::string bytes(8 * count, '\0');
    communicator_.on_first([&] { file_->read_at(8 * position, bytes.data(), 8 * count); });
    communicator_.broadcast(bytes);
    return bytes;
  }

  [[nodiscard]] const CheckpointContents::Item& find(const std::string& name) const {
    if (!contents_.items.contains(name)) refuse(fmt::format("it has no '{}'", name));
    return contents_.items.at(name);
  }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(path_.string() + ": " + cause);
  }

  const Communicator& communicator_;
  std::filesystem::path path_;
  std::optional<SharedFile> file_;
  std::uint64_t format_ = 0;
  CheckpointContents contents_;
};

}  // namespace

CheckpointStore::CheckpointStore(Communicator communicator, std::filesystem::path folder,
                                 Identity identity, Upgrade upgrade)
    : communicator_(std::move(communicator)),
      folder_(folder.empty() ? "." : std::move(folder)),
      identity_(std::move(identity)),
      upgrade_(std::move(upgrade)) {}

void CheckpointStore::save(FunctionRef<void(Archive&)> describe) {
  const auto timer = communicator_.profile().time(Phase::write);
  const std::filesystem::path path = folder_ / newest_checkpoint;
  naming(path, [&] {
    communicator_.on_first([&] {
      std::error_code error;
      std::filesystem::create_directories(folder_, error);
      if (error) throw InputError("cannot create its folder: " + error.message());
      AsideFile::remove_abandoned(path);
    });
    SharedAsideFile aside(communicator_, path, 8 * checkpoint_header_words);
    aside.write([&](const SharedFile& file) {
      CheckpointWriter writer(communicator_, aside, file, identity_);
      describe(writer);
      writer.finish();
    });
    aside.commit(newest_is_damaged_ ? "" : folder_ / previous_checkpoint);
  });
  newest_is_damaged_ = false;
}

void CheckpointStore::clear() {
  communicator_.on_first([&] {
    for (const char* name : {previous_checkpoint, newest_checkpoint}) {
      std::error_code error;
      std::filesystem::remove(folder_ / name, error);
      if (error)
        throw InputError(fmt::format("{}: {}", (folder_ / name).string(), error.message()));
    }
  });
}

bool CheckpointStore::restore(FunctionRef<void(Archive&)> describe,
                              std::vector<std::string>& warnings) {
  const auto timer = communicator_.profile().time(Phase::read);
  communicator_.on_first([&] { AsideFile::remove_abandoned(folder_ / newest_checkpoint); });
  std::vector<std::string> damage;
  for (const char* name : {newest_checkpoint, previous_checkpoint}) {
    const std::filesystem::path path = folder_ / name;
    std::error_code absent;
    const bool found = communicator_.is_first() && std::filesystem::exists(path, absent);
    if (communicator_.sum_count(found ? 1 : 0) == 0) continue;
    std::optional<CheckpointReader> reader;
    try {
      reader.emplace(communicator_, path);
    } catch (const InputError& error) {
      damage.push_back(
          fmt::format("the checkpoint {} is damaged: {}", path.string(), error.what()));
      continue;
    }
    reader->require_match(identity_, upgrade_);
    newest_is_damaged_ = !damage.empty();
    for (const std::string& line : damage) warnings.push_back(line + "; using the one before it");
    describe(*reader);
    return true;
  }
  if (damage.empty()) return false;
  throw InputError(fmt::format("{}", fmt::join(damage, "; ")));
}

}  // namespace tubal
