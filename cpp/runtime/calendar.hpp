#pragma once

// A queue of events by the step at which they fall due: a bucket queue (Dial 1969) for the next 64
// steps, and a heap for later ones. Time only moves forward, until the calendar is cleared. Events
// of one step come in no particular order.

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "runtime/buffer.hpp"

namespace cascadence {

template <class Event>
class Calendar {
 public:
  bool empty() const { return occupied_ == 0 && distant_.empty(); }

  // The step must not lie before the last one that was taken.
  void add(int64_t step, Event event) {
    if (step - now_ < kBuckets) {
      buckets_[bucket_of(step)].push_back(event);
      occupied_ |= uint64_t{1} << bucket_of(step);
    } else {
      distant_.push_back({step, event});
      std::push_heap(distant_.begin(), distant_.end(), is_later);
    }
  }

  // The first step that has an event, or INT64_MAX.
  int64_t next_step() const {
    const int64_t distant = distant_.empty() ? INT64_MAX : distant_.front().step;
    if (occupied_ == 0) return distant;
    return std::min(distant, now_ + std::countr_zero(std::rotr(occupied_, bucket_of(now_))));
  }

  // Moves on to a step, which must not lie beyond `next_step`, and returns its events. They hold
  // until the next call, and others may be added meanwhile.
  const Buffer<Event>& take(int64_t step) {
    now_ = step;
    taken_.clear();
    taken_.swap(buckets_[bucket_of(step)]);
    occupied_ &= ~(uint64_t{1} << bucket_of(step));
    while (!distant_.empty() && distant_.front().step == step) {
      taken_.push_back(distant_.front().event);
      std::pop_heap(distant_.begin(), distant_.end(), is_later);
      distant_.pop_back();
    }
    return taken_;
  }

  // Drops all events, and goes back to step 0.
  void clear() {
    for (; occupied_ != 0; occupied_ &= occupied_ - 1)
      buckets_[std::countr_zero(occupied_)].clear();
    distant_.clear();
    now_ = 0;
  }

 private:
  static constexpr int kBuckets = 64;  // so that one word tells which are occupied

  struct Dated {
    int64_t step;
    Event event;
  };

  static int bucket_of(int64_t step) { return static_cast<int>(step & (kBuckets - 1)); }
  static bool is_later(const Dated& a, const Dated& b) { return a.step > b.step; }

  int64_t now_ = 0;
  uint64_t occupied_ = 0;
  std::array<Buffer<Event>, kBuckets> buckets_;
  Buffer<Dated> distant_;
  Buffer<Event> taken_;
};

}  // namespace cascadence
