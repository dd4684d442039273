#include "tubal/io/checkpoint.hpp"

#include "io/scratch.hpp"
#include "tubal/io/checkpoint_file.hpp"

namespace tubal::test {
namespace {

/// Written from docs/formats.md: rank = "3", iteration = 41, and x, 3x2, is 1 2 3 4 5 6.5.
const std::string format_one = from_hex(
    "545542414c434b5001000000000000001e000000000000000b000000000000000000000000804440"
    "000000000000f03f0000000000000040000000000000084000000000000010400000000000001440"
    "0000000000001a400100000000000000040000000000000072616e6b000000000100000000000000"
    "330000000000000002000000000000000900000000000000697465726174696f6e00000000000000"
    "04000000000000000100000000000000010000000000000001000000000000007800000000000000"
    "0500000000000000020000000000000003000000000000000200000000000000229d587d7c6beb44");

/// The same file under another format's number.
std::string with_format(char number) {
  std::string bytes = format_one.substr(0, format_one.size() - 8);
  bytes[8] = number;
  const std::uint64_t sum = checksum_part(0, bytes.data(), std::ssize(bytes) / 8);
  return bytes.append(reinterpret_cast<const char*>(&sum), 8);
}

struct SavedState {
  int iteration = 0;
  Array x = make_array({3, 2}, {0, 0, 0, 0, 0, 0});
  std::vector<std::string> warnings = {};

  void describe(Archive& archive) {
    archive.scalar("iteration", iteration);
    archive.block("x", x.extents, world().box(x.extents), x.values.local());
  }
  void save(CheckpointStore& store, int at) {
    iteration = at;
    store.save([&](Archive& archive) { describe(archive); });
  }
  bool restore(CheckpointStore& store) {
    return store.restore([&](Archive& archive) { describe(archive); }, warnings);
  }
};

CheckpointStore store_in(const Scratch& scratch,
                         const CheckpointStore::Identity& identity = {{"rank", "3"}}) {
  return {world().all(), scratch / "", identity};
}

}  // namespace

TEST_CASE("Formats 1 and 2 keep their bytes, on any number of processes", "[io]") {
  const Scratch scratch;
  CheckpointStore store = store_in(scratch);
  SavedState state;
  CHECK_FALSE(state.restore(store));
  scratch.put("checkpoint.bin", format_one);
  CHECK(state.restore(store));
  CHECK(state.iteration == 41);
  CHECK(replicate(state.x.values) == std::vector<double>{1, 2, 3, 4, 5, 6.5});
  state.save(store, 41);
  CHECK(scratch.get("checkpoint.bin") == with_format(3));
}

TEST_CASE("Large and empty items are restored in any order and any boxes", "[io]") {
  const Scratch scratch;
  CheckpointStore store(world().all(), scratch / "new:folder", {});
  const Extents extents{110, 70, 40};
  std::vector<double> values = scattered(extents, 1000003);
  Array large = make_array(extents, values);
  std::vector<double> list;
  store.save([&](Archive& archive) {
    archive.list("list", list);
    archive.block("large", extents, world().box(extents), large.values.local());
    archive.block("empty", {4, 0}, world().box({4, 0}), {});
  });
  list = {1};
  const Range slices = split({0, 40}, world().all().size(), world().all().process());
  std::vector<double> mine(slices.size() * 110 * 70);
  std::vector<std::string> warnings;
  CHECK(store.restore(
      [&](Archive& archive) {
        archive.block("empty", {4, 0}, world().box({4, 0}), {});
        archive.block("large", extents, {{0, 110}, {0, 70}, slices}, mine);
        archive.list("list", list);
        CHECK((archive.has("list") && archive.has("empty") && !archive.has("other")));
        CHECK(refuses([&] { archive.list("other", list); }, "has no 'other'"));
        CHECK(refuses([&] { archive.block("empty", {5, 0}, Box(2), {}); }, "4x0 there, but 5x0"));
      },
      warnings));
  CHECK(list.empty());
  CHECK(std::equal(mine.begin(), mine.end(), values.begin() + slices.begin * 110 * 70));
}

TEST_CASE("Any damage is noticed, and the checkpoint before is used", "[io]") {
  const Scratch scratch;
  CheckpointStore store = store_in(scratch);
  SavedState state;
  state.save(store, 1);
  state.save(store, 2);
  const std::string whole = scratch.get("checkpoint.bin");
  const std::size_t step = world().all().size() == 1 ? 1 : 23;
  for (std::size_t at = 0; at < whole.size(); at += step) {
    std::string flipped = whole;
    flipped[at] = static_cast<char>(flipped[at] ^ 1 << at % 7);
    for (const std::string& damaged : {flipped, whole.substr(0, at)}) {
      scratch.put("checkpoint.bin", damaged);
      SavedState restored;
      CHECK((restored.restore(store) && restored.iteration == 1 && restored.warnings.size() == 1));
    }
  }
  state.save(store, 3);  // must keep the whole checkpoint, not the damaged one
  scratch.put("checkpoint.bin", "");
  CHECK((state.restore(store) && state.iteration == 1));
  scratch.put("checkpoint.previous.bin", "");
  CHECK(refuses([&] { state.restore(store); }, "checkpoint.previous.bin is damaged"));
}

TEST_CASE("A killed or failed writer leaves a usable checkpoint", "[io]") {
  const Scratch scratch;
  scratch.put("checkpoint.previous.bin", format_one);
  scratch.put(".checkpoint.bin.part-0badf00d", format_one.substr(0, 50));
  CheckpointStore store = store_in(scratch);
  SavedState state;
  CHECK((state.restore(store) && state.iteration == 41 && state.warnings.empty()));
  state.x = make_array({200, 200}, scattered({200, 200}));
  const auto save_on_full_disk = [&] {
    const FileSizeLimit limit(20000);
    state.save(store, 42);
  };
  CHECK(refuses(save_on_full_disk, "cannot write"));
  CHECK(scratch.names() == std::set<std::string>{"checkpoint.previous.bin"});
}

TEST_CASE("A checkpoint of another run or a later format is refused", "[io]") {
  const Scratch scratch;
  scratch.put("checkpoint.bin", format_one);
  const auto refused = [&](const CheckpointStore::Identity& identity, const char* cause) {
    CheckpointStore store = store_in(scratch, identity);
    return refuses([&] { SavedState().restore(store); }, cause);
  };
  CHECK(refused({{"rank", "4"}}, "rank was '3' and is now '4'"));
  CHECK(refused({{"rank", "3"}, {"seed", "1"}}, "seed was not set and is now '1'"));
  scratch.put("checkpoint.bin", with_format(4));
  CHECK(refused({{"rank", "3"}}, "format 4, newer"));
}

}  // namespace tubal::test
