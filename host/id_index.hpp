// From an id to its number, without an allocation for each id.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace netrisk {

// The texts must outlive the index.
class IdIndex {
 public:
  IdIndex() = default;
  // A repeated id keeps its first number, so size() tells whether there are any.
  explicit IdIndex(const std::vector<std::string>& ids) : slots_(std::bit_ceil(2 * ids.size() + 2)) {
    constexpr std::size_t kAhead = 16;
    ids_.reserve(ids.size());
    for (std::size_t k = 0; k < ids.size(); ++k) {
      if (k + kAhead < ids.size()) prefetch(ids[k + kAhead]);
      insert(ids[k]);
    }
  }

  // The id's number, which is size() - 1 if it is new.
  std::uint32_t insert(std::string_view id) {
    if (2 * ids_.size() >= slots_.size()) grow();
    const std::uint32_t hash = hash_of(id);
    Slot& slot = slots_[position(id, hash)];
    if (slot.number == kEmpty) {
      slot = {hash, static_cast<std::uint32_t>(ids_.size())};
      ids_.push_back(id);
    }
    return slot.number;
  }

  std::optional<std::uint32_t> find(std::string_view id) const {
    const std::uint32_t number = slots_[position(id, hash_of(id))].number;
    return number == kEmpty ? std::nullopt : std::optional(number);
  }

  // Starts fetching the memory that insert(id) will need.
  void prefetch(std::string_view id) const { __builtin_prefetch(&slots_[hash_of(id) & (slots_.size() - 1)]); }

  std::size_t size() const { return ids_.size(); }
  std::vector<std::string> ids() const { return {ids_.begin(), ids_.end()}; }

 private:
  static constexpr std::uint32_t kEmpty = ~std::uint32_t{0};

  struct Slot {
    std::uint32_t hash = 0;
    std::uint32_t number = kEmpty;
  };

  static std::uint32_t hash_of(std::string_view id) {
    return static_cast<std::uint32_t>(std::hash<std::string_view>()(id));
  }

  std::size_t position(std::string_view id, std::uint32_t hash) const {
    for (std::size_t at = hash;; ++at) {
      at &= slots_.size() - 1;
      if (slots_[at].number == kEmpty || (slots_[at].hash == hash && ids_[slots_[at].number] == id)) return at;
    }
  }

  void grow() {
    std::vector<Slot> old(slots_.size() * 4);
    old.swap(slots_);
    for (const Slot& slot : old) {
      if (slot.number != kEmpty) slots_[position(ids_[slot.number], slot.hash)] = slot;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  std::vector<std::string_view> ids_;
};

}  // namespace netrisk
